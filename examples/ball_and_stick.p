// name  parent  x y z and diameter in um, then channels with their densities in S/m^2
*relative
*set_compt_param RM 0.33
*set_compt_param RA 0.9
*set_compt_param CM 0.01
*set_compt_param EREST_ACT {EREST_ACT}
*set_compt_param ELEAK {E_leak}
soma    none    30 0 0 30   Na 1200 K 360 spike 0
trunk   soma    80 0 0 2    K 20
branch  trunk   80 0 0 1.5  K 20
tip     branch  60 0 0 1    ampa 40
