// A Hodgkin-Huxley soma under three steps of current, with the XODUS window that shows the trials
// and the f-I curve. Units are SI. Draw it with: genconn run current_steps.g --graphs windows.png
setclock 0 2e-5
float duration = 0.1

create compartment /soma
setfield /soma Rm 1.2e8 Cm 2.8e-11 Em -0.0594 initVm -0.07

create tabchannel /soma/Na
setfield ^ Ek 0.045 Gbar 3.4e-6 Xpower 3 Ypower 1
setupalpha /soma/Na X -4500 -1e5 -1 0.045 -0.01 4000 0 0 0.07 0.018
setupalpha /soma/Na Y 70 0 0 0.07 0.02 1000 0 1 0.04 -0.01
create tabchannel /soma/K
setfield ^ Ek -0.082 Gbar 1e-6 Xpower 4
setupalpha /soma/K X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08
addmsg /soma /soma/Na,/soma/K VOLTAGE Vm
addmsg /soma/Na,/soma/K /soma CHANNEL Gk Ek

// The output of this table counts the upward crossings of 0 V.
create table /spikes
call /spikes TABCREATE 100 0 1
setfield /spikes step_mode 4 stepsize 0
addmsg /soma /spikes INPUT Vm

create xform /results [0,0,500,600] -title "Current steps"
create xgraph /results/voltage -hgeom 50% -title "Membrane potential" -range [0,-90,0.1,50]
setfield ^ XUnits s YUnits mV overlay 1
addmsg /soma /results/voltage PLOTSCALE Vm *soma *black 1000 0
create xgraph /results/rates -hgeom 50% -title "f-I curve" -range [0,0,1,120]
setfield ^ XUnits nA YUnits Hz
create xplot /results/rates/rate -fg black
xshow /results

function trial(nanoamperes, color)
    float nanoamperes
    reset
    setfield /results/voltage/soma fg {color}
    setfield /soma inject {nanoamperes * 1e-9}
    step {duration} -time
    call /results/rates/rate ADDPTS {nanoamperes} {{getfield /spikes output} / duration}
end

trial 0.05 black
trial 0.25 blue
trial 0.9 red
