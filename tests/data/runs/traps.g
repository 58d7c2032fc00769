// What hsolve does in place of what a script asks.
include parts/library.g
str cell
foreach cell (method copied broken deaf shared)
    readcell parts/tree.p /{cell}
    setfield /{cell}/soma inject 4e-10
end
create hsolve /method/solver
setmethod /method 11
setfield /method/solver chanmode 4
call /method/solver SETUP

setfield /copied/trunk Rm 1e8 Ra 3e7
call /method/solver DUPLICATE /copied/solver ../##[][TYPE=compartment]

readcell parts/point.p /broken
solve /broken 2 10

solve /deaf 3 11
create pulsegen /pulse
setfield /pulse level1 1e-9 width1 1
addmsg /pulse /deaf/trunk INJECT output
setfield /deaf/trunk/ampa frequency 500

// Two channels have one Ek at SETUP, and so for ever. Its clock changes too.
setclock 1 1e-4
create hsolve /shared/solver
useclock /shared/solver 1
setfield /shared/solver chanmode 4
call /shared/solver SETUP
setclock 1 5e-5
setfield /shared/soma/Kca Ek -0.02

foreach cell (method copied broken deaf shared)
    watch_in /{cell}/solver /{cell}/soma Vm
end
watch_spikes
reset
readcell parts/point.p /late
setfield /deaf/soma inject 0
step 300
