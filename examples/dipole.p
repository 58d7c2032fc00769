// name  parent  x y z and diameter in um, then channels with their densities in S/m^2
*relative
*set_compt_param RM 2
*set_compt_param RA 1.5
*set_compt_param CM 0.01
*set_compt_param EREST_ACT -0.065
soma     none     0   0 20  20
basal    soma     -60 0 -80 3
trunk    soma     0   0 130 3
apical   trunk    0   0 130 2.5
tuft     apical   0   0 130 2    ampa 2
