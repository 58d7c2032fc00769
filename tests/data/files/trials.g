// Three trials of different lengths. Each pulse makes the first cell fire once, so its rates are
// those of the pulses: 20, 0 and 50 Hz. The second cell stays silent, and an input fires at 10 Hz.
// With ms=1, the same model is in ms and mV.
int ms = 0
float second = ms * 999 + 1, volt = ms * 999 + 1
setclock 0 {1e-4 * second}

create neutral /net
int i
for (i = 0; i < 2; i = i + 1)
    create compartment /net/cell[{i}]
    setfield /net/cell[{i}] Rm 1e8 Cm {1e-11 * second} Em {-0.07 * volt} initVm {-0.07 * volt}
    create spikegen /net/cell[{i}]/spike
    setfield /net/cell[{i}]/spike thresh {-0.05 * volt} abs_refract {0.008 * second}
    addmsg /net/cell[{i}] /net/cell[{i}]/spike INPUT Vm
end

create pulsegen /pulse
setfield /pulse width1 {0.002 * second} delay2 0 width2 0
addmsg /pulse /net/cell INJECT output

create funcgen /wave
setfield /wave amplitude 1 frequency {10.0 / second}
create spikegen /input
setfield /input thresh 0.25 abs_refract {0.06 * second}
addmsg /wave /input INPUT output

function trial(rate, duration)
    float rate, duration
    setfield /pulse level1 0 delay1 {second}
    if (rate > 0)
        setfield /pulse level1 {1e-9 * volt} delay1 {second / rate - 0.002 * second}
    end
    reset
    step {round {duration * 1e4}}
end

trial 20 0.5
trial 0 0.2
trial 50 0.4
