// Devices, clocks, and spike sources that read them.
include parts/library.g
setrand -sprng
randseed 5
setclock 1 1.5e-4
setclock 3 1e-4
int k
readcell parts/point.p /cell
for (k = 0; k < 3; k = k + 1)
    create pulsegen /pulse[{k}]
    setfield ^ level1 1 delay1 1e-3 width1 2e-3 level2 -0.4 delay2 3.1e-3 width2 1e-3 trig_mode {k}
    create funcgen /wave[{k}]
    setfield ^ mode {k} amplitude 0.7 frequency 93 phase 40 dc_offset 0
    create table /played[{k}]
    call ^ TABCREATE 1 0 1
    file2tab parts/wave.txt /played[{k}] table -xy 50 -calc_mode 1
    setfield /played[{k}] step_mode {k}
    watch /pulse[{k}] output
    watch /wave[{k}] output
    watch /played[{k}] output
end
addmsg /wave[1] /pulse[1-2] INPUT output
addmsg /pulse /wave[2] AMPLITUDE output
addmsg /wave /played INPUT output
setfield /played[1] stepsize 1.7e-4
create RC /filter
setfield /filter R 2 C 1e-3
addmsg /pulse /filter INJECT output
create diffamp /clamp
setfield /clamp gain 2e-8 saturation 6e-10
addmsg /filter /clamp PLUS state
addmsg /cell/soma /clamp MINUS Vm
addmsg /clamp /cell/soma INJECT output
addmsg /cell/soma/ampa /cell/soma INJECT Ik
useclock /clamp,/wave,/cell/soma/gaba 1

for (k = 1; k <= 4; k = k + 1)
    create timetable /times[{k}]
    setfield ^ method {k} maxtime 0.03 act_val 1 meth_desc1 4e-3 meth_desc2 1e-3 meth_desc3 3 \
        fname parts/times.txt
    call /times[{k}] TABFILL
    create spikegen /times[{k}]/spike
    setfield ^ thresh 0.5
    addmsg /times[{k}] /times[{k}]/spike INPUT activation
    addmsg /times[{k}]/spike /cell/soma/gaba SPIKE
end
call /times[2] TUPDATE 2 0.005 0.015 2e-3 1.5e-3
volumedelay /times[]/spike -fixed 7e-4

create spikegen /early
poisson /driven 0 /cell/soma/ampa 1.5 3e-4
create spikegen /late
setfield /early,/late thresh 0.5
addmsg /driven /early,/late INPUT state
create pulsegen /rate
setfield /rate baselevel 100 level1 700 delay1 5e-3 width1 1e-2
addmsg /rate /driven RATE output
poisson /slow 500 /cell/soma/ampa 1 0
useclock /slow 1
poisson /still 500 /cell/soma/ampa 1 0
useclock /still 3
addmsg /rate /cell/soma/ampa RAND_ACTIVATION output 0.5
watch /cell/soma Vm
watch /filter state
watch_spikes
reset
step 600
