// A small model in the manner of ModelDB's: a solver, a widget, a file of its own, and two trials.
float current = 4e-10
setclock 0 5e-5
setclock 1 1e-3
create xform /panel
create xdialog /panel/rate -value 1500
create neutral /cell
create compartment /cell/soma
setfield /cell/soma Rm 1e8 Cm 3e-11 Ra 1e7 Em -0.07 initVm -0.07
copy /cell/soma /cell/dend
addmsg /cell/soma /cell/dend AXIAL Vm
addmsg /cell/dend /cell/soma RAXIAL Ra Vm
setfield /cell/soma inject {current}
create spikegen /cell/soma/spike
setfield /cell/soma/spike thresh -0.062 abs_refract 1e-3
addmsg /cell/soma /cell/soma/spike INPUT Vm
create hsolve /cell/solve
setfield /cell/solve chanmode 3 path /cell/##[][TYPE=compartment]
setmethod 11
call /cell/solve SETUP
randseed
create randomspike /noise
setfield /noise rate {getfield /panel/rate value}
create asc_file /out
setfield /out filename soma.dat append 1
useclock /out 1
addmsg /cell/solve /out SAVE {findsolvefield /cell/solve soma Vm}
reset
step 60
reset
