*set_compt_param RM 0.33
*set_compt_param RA 0.9
*set_compt_param CM 0.01
*set_compt_param EREST_ACT -0.07
*set_compt_param ELEAK -0.0594
soma none 30 0 0 30 Na 1200 K 360 ampa 3 gaba 5 spike 0
