// Specific values, and densities.
*relative
*set_compt_param RM 0.33
*set_global EREST_ACT -0.07
*spherical
soma none 0 0 0 23.1 k 120.5 pool 3e-3 ampa 7 spike 0
*cylindrical
*add_spines 2.5 1.3 0.83
*set_compt_param ELEAK -0.061
trunk soma 10.1 30.7 57 3.3 k -1e-9 pool -5e10
twig trunk 40 3.3 9 1.7 k 31 pool 1e-3
*memb_factor 1.7
*set_compt_param CM {capacity}
*set_compt_param EREST_ACT -0.065
*rand_spines 2.5 1.3 0.83 20 2 /library/spine
*compt /library/loaded
leaf twig 12 31 -4 0.9
