// Small cells whose scripts set fields between steps, for NEURON and ports. Each stands by itself.
include parts.g
setclock 0 1e-5
setclock 3 2.35e-3

function cell(path)
    create compartment {path}
    setfield {path} Rm 1e8 Cm 3e-11 Em -0.07 initVm -0.07
end

// The voltage shows the pool's concentration.
function pooled(path)
    cell {path}
    create Ca_concen {path}/pool
    setfield {path}/pool tau 5e-3 B 1e10 Ca_base 1e-10
    addmsg {path}/pool {path} INJECT Ca
end

create neutral /c
cell /c/replaced
create pulsegen /pulse
setfield /pulse level1 1e-10 delay1 1e-3 width1 1
addmsg /pulse /c/replaced INJECT output

pooled /c/excess
pooled /c/total
pooled /c/base
pooled /c/still
setfield /c/still/pool tau 0
addmsg /pulse /c/still/pool I_Ca output

cell /c/slow
create funcgen /wave
setfield /wave mode 0 amplitude 4e-10 frequency 100
useclock /wave 3
addmsg /wave /c/slow INJECT output

// Its edges fall on the ticks of its clock, where GENESIS's rounding decides.
cell /c/ticking
create pulsegen /ticking
setfield /ticking level1 6e-10 delay1 5e-4 width1 1e-3 delay2 2e-3
useclock /ticking 1
addmsg /ticking /c/ticking INJECT output

// The voltage leaves the range of one table, and another is too coarse for its formula.
cell /c/beyond
setfield /c/beyond inject 1.5e-9
channel /c/beyond/K -0.08 5e-8 1 0
setupalpha /c/beyond/K X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08 -range -0.1 -0.061
cell /c/coarse
setfield /c/coarse inject 1.5e-9
channel /c/coarse/K -0.08 5e-8 1 0
setupalpha /c/coarse/K X 2000 0 1 0.04 -0.004 300 0 0 0.07 0.08 -size 4

// A compartment starts at another voltage than its parent.
create neutral /c/tree
membrane /c/tree/soma compartment
membrane /c/tree/dend compartment
join /c/tree/soma /c/tree/dend
setfield /c/tree/dend initVm -0.04
create hsolve /c/tree/solve
setfield /c/tree/solve path /c/tree/##[][TYPE=compartment] chanmode 0
setmethod /c/tree/solve 11
call /c/tree/solve SETUP

// These fire at time 0, at round times and when the script says. An event is on its way at the reset.
cell /c/target
synapse /c/target synchan 0
create spikegen /regular
setfield /regular thresh -1 abs_refract 6e-3
addmsg /output /regular INPUT x
wire /regular /c/target/syn 1 3e-3
create timetable /times
setfield /times maxtime 1 act_val 1 method 4 fname times.dat
call /times TABFILL
create spikegen /times/spike
setfield /times/spike thresh 0.5
addmsg /times /times/spike INPUT activation
create neutral /switch
create spikegen /once
setfield /once thresh 0.5
addmsg /switch /once INPUT x

reset
step 400
setfield /c/replaced inject 3e-10
setfield /c/excess/pool C 3e-10
setfield /c/total/pool Ca 3e-10
setfield /c/base/pool Ca_base 3e-10
setfield /wave phase 90
setfield /c/tree/dend Vm -0.03
setfield /c/target/syn gmax 4e-8
call /c/target/syn RECALC
setfield /switch x 1
step 1
setfield /switch x 0
step 400
reset
step 500
