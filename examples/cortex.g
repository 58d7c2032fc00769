// A sheet of excitatory and inhibitory cells with Hodgkin-Huxley channels. Noise and a pulse of
// current into one cell drive it. Units are SI.
int side = 16
float spacing = 40e-6
float EREST_ACT = -0.07
setclock 0 5e-5
randseed 2026

create neutral /library
disable /library
pushe /library
create compartment compartment
create tabchannel Na
setfield Na Ek 0.045 Xpower 3 Ypower 1
setupalpha Na X -4500 -1e5 -1 0.045 -0.01 4000 0 0 0.07 0.018
setupalpha Na Y 70 0 0 0.07 0.02 1000 0 1 0.04 -0.01
create tabchannel K
setfield K Ek -0.082 Xpower 4
setupalpha K X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08
create synchan ampa
setfield ampa Ek 0 tau1 1e-3 tau2 2e-3
create synchan gaba
setfield gaba Ek -0.08 tau1 2e-3 tau2 8e-3
create spikegen spike
setfield spike thresh 0 abs_refract 4e-3
pope
readcell cortex.p /library/cell

createmap /library/cell /E {side} {side} -delta {spacing} {spacing}
createmap /library/cell /I {side / 2} {side / 2} -delta {2 * spacing} {2 * spacing} \
    -origin {spacing / 2} {spacing / 2}
setfield /E/cell[]/dend/ampa frequency 20

function project(from, to, channel, reach, weight)
    str sources = from @ "/cell[]/soma/spike"
    str targets = to @ "/cell[]/" @ channel
    float reach, weight
    planarconnect {sources} {targets} -relative -sourcemask box -1 -1 1 1 \
        -destmask ellipse 0 0 {reach} {reach} -desthole ellipse 0 0 1e-5 1e-5 -probability 0.5
    planarweight2 {sources} {targets} -decay {1 / reach} {weight} 0 -uniform 0.3
    planardelay2 {sources} {targets} -radial 0.03
end

project /E /E dend/ampa 110e-6 1.5
project /E /I dend/ampa 110e-6 1.5
project /I /E soma/gaba 150e-6 1.5

create pulsegen /pulse
setfield /pulse level1 0.3e-9 delay1 0.01 width1 0.02 delay2 1
addmsg /pulse /E/cell[{side * (side + 1) / 2}]/soma INJECT output

create spikehistory /output/spikes
setfield /output/spikes filename cortex.spikes initialize 1 leave_open 1 ident_toggle 1
addmsg /E/cell[]/soma/spike,/I/cell[]/soma/spike /output/spikes SPIKESAVE

reset
step 0.3 -time
