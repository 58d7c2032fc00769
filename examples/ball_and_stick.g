// A soma with Hodgkin-Huxley channels, and a dendrite that ends in a synapse. Units are SI.

float celsius = 6.3        // the temperature
float speed = {pow 3 {(celsius - 6.3) / 10}} // the rates have a Q10 of 3
float EREST_ACT = -0.07    // the resting potential
float E_leak = EREST_ACT + 0.0106
float activation_shift = 0 // of the sodium channel's activation curve
float current = 5e-10      // into the soma, from 20 ms on

// A rate of the form x/(exp(x) - 1), which is 1 where x is 0.
function linoid(x)
    float x
    if ({abs {x}} < 1e-6)
        return 1
    end
    return {x / ({exp {x}} - 1)}
end

create neutral /library
disable /library
pushe /library
create compartment compartment
create tabchannel Na
setfield Na Ek {EREST_ACT + 0.115} Xpower 3 Ypower 1
create tabchannel K
setfield K Ek {EREST_ACT - 0.012} Xpower 4

function fill(channel, gate)
    str channel, gate
    int k
    float v, alpha, beta
    call {channel} TABCREATE {gate} 1500 -0.1 0.05
    for (k = 0; k <= 1500; k = k + 1)
        v = -0.1 + k * 1e-4 - EREST_ACT
        if (channel == "K")
            alpha = 100 * {linoid {(0.01 - v) / 0.01}}
            beta = 125 * {exp {-v / 0.08}}
        elif (gate == "X")
            alpha = 1000 * {linoid {(0.025 + activation_shift - v) / 0.01}}
            beta = 4000 * {exp {(activation_shift - v) / 0.018}}
        else
            alpha = 70 * {exp {-v / 0.02}}
            beta = 1000 / (1 + {exp {(0.03 - v) / 0.01}})
        end
        setfield {channel} {gate}_A->table[{k}] {speed * alpha}
        setfield {channel} {gate}_B->table[{k}] {speed * beta}
    end
    tweakalpha {channel} {gate}
end
fill Na X
fill Na Y
fill K X

create synchan ampa
setfield ampa Ek 0 tau1 1e-3 tau2 3e-3
create spikegen spike
setfield spike thresh 0 abs_refract 4e-3
pope
readcell ball_and_stick.p /cell -hsolve
setmethod /cell 11

setclock 0 2e-5
call /cell SETUP
reset
step 0.02 -time
setfield /cell/soma inject {current}
step 0.1 -time
