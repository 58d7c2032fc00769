// What a script sets between its steps, and from a script_out.
include parts/library.g
randseed 9
readcell parts/point.p /free
readcell parts/point.p /solved
solve /solved 4 11
poisson /noise 300 /free/soma/ampa,/solved/soma/ampa 1 2e-3
create neutral /hand
addmsg /hand /free/soma/gaba ACTIVATION z
int calls = 0
function ramp
    calls = calls + 1
    setfield /noise rate {300 + 10 * calls}
    setfield /free/soma Em {-0.06 + {getstat -time}}
end
create script_out /ramp
setfield /ramp command ramp
setclock 1 1e-3
useclock /ramp 1
watch /free/soma Vm
watch_in /solved/solver /solved/soma Vm
watch_spikes
reset
step 0.005 -time
setfield /free/soma inject 3e-10 Vm -0.05
setfield /free/soma/ampa gmax 1e-6
setfield /hand z {1 / 5e-5}
step
setfield /hand z 0
volumeweight /noise -fixed 2.5
volumedelay /noise -fixed 5e-4
setfield /solved/soma inject 1e-9
step 70
call /solved/solver HGET /solved/soma
setfield /solved/soma inject 4e-10
call /solved/solver HPUT /solved/soma
while ({getstat -time} < 0.015)
    step 13
end
setfield /solved/solver {findsolvefield /solved/solver /solved/soma inject} -1e-10
setfield /free/soma/gaba frequency 400
randseed 10
step 100
setfield /free/soma/ampa gmax 2e-8
randseed 12
reset
step 0.01 -time
