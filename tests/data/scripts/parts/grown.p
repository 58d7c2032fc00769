// A cell that GENESIS adds to by itself.
*relative
*cartesian
*set_compt_param RM 0.5
*fixed_spines 2.5 3 1 1.5 /library/spine
*rand_branches 2.2 0.8 2 r 2 5 20 0.5 1.5 1 3 9 0.3 0.6
soma none 0 0 20 20 ampa 10 spike 0
trunk soma 10 30 200 3 ampa 5
left trunk -40 20 10 2 ampa 4
right trunk 40 -25 30 2.1 ampa 3
*absolute
far . 90 15 400 1.2 ampa 2
*distribute_spines
*mrand_spines 0.9 1.1 1 1 30 2 /library/spine
base soma -10 -20 -30 1 ampa 2
