// A passive cell with a synapse on its apical dendrite, beside a row of electrodes. Units are SI.

float conductivity = 0.3 // of the tissue, in S/m
float distance = 5e-5    // from the cell to the electrodes

create neutral /library
disable /library
create compartment /library/compartment
create synchan /library/ampa
setfield /library/ampa Ek 0 tau1 1e-3 tau2 3e-3
readcell dipole.p /cell

create randomspike /input
setfield /input rate 100
addmsg /input /cell/tuft/ampa SPIKE
randseed 1

int k
for (k = 0; k < 4; k = k + 1)
    create efield /electrode[{k}]
    setfield /electrode[{k}] scale {1 / (4 * 3.14159265 * conductivity)} x {distance} z {k * 1.4e-4}
    addmsg /cell/#[TYPE=compartment] /electrode[{k}] CURRENT Im 0.0
end

setclock 0 2e-5
create hsolve /cell/solve
setfield /cell/solve path /cell/#[TYPE=compartment] chanmode 1 computeIm 1
setmethod /cell/solve 11
call /cell/solve SETUP
reset
step 0.05 -time
