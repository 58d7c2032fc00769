// A soma and a dendrite. Channel densities are in S/m^2; a negative one is a conductance in S.
*relative
*cartesian
*asymmetric
*set_global RM 0.33333
*set_global RA 0.3
*set_global CM 0.01
*set_global EREST_ACT -0.07
*set_compt_param ELEAK -0.0594
soma none  30 0 0  30  Na 1200  K 360  gaba -4e-9  spike 0.0
*set_compt_param ELEAK -0.07
dend soma 100 0 0   2  ampa -3e-9
