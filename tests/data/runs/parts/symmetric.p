*symmetric
*set_compt_param RM 0.33
*set_compt_param RA 0.9
*set_compt_param CM 0.01
*set_compt_param EREST_ACT -0.07
*set_compt_param ELEAK -0.0594
*relative
soma none 30 0 0 30 Na 1200 K 360 Cav 20 Kca 30 pool -4e12 gaba 5 spike 0
trunk soma 80 0 0 3 ampa 6
left trunk 60 30 0 2 Cav 9 pool -9e12
right trunk 50 -20 0 1.5 ampa 9 gaba 2
tip left 70 0 10 1 ampa 4
basal soma -90 0 0 2
