// Prototypes with squid-like kinetics, in SI units.
include parts/probe.g
float EREST_ACT = -0.07
setclock 0 5e-5

function gated(name, Ek, x, y, z)
    str name
    float Ek, x, y, z
    create tabchannel {name}
    setfield {name} Ek {Ek} Xpower {x} Ypower {y} Zpower {z}
end

function sends(name, first)
    str name, first
    addfield {name} addmsg1
    setfield {name} addmsg1 {first}
end

create neutral /library
disable /library
pushe /library
create compartment compartment
create symcompartment symcompartment
gated Na 0.045 3 1 0
setupalpha Na X -4500 -1e5 -1 0.045 -0.01 4000 0 0 0.07 0.018
setupalpha Na Y 70 0 0 0.07 0.02 1000 0 1 0.04 -0.01
gated K -0.082 4 0 0
setupalpha K X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08
gated Cav 0.08 2 0 0
setupalpha Cav X 1600 0 1 0.005 -0.0139 180 2e4 -1 0.009 0.005
gated Kca -0.082 0 0 1
setuptau Kca Z 0.004 0 1 0 1e5 1 0 1 -40 -10 -range 0 200
sends Kca "../pool . CONCEN Ca"
create Ca_concen pool
setfield pool tau 0.013 Ca_base 0.5
sends pool "../Cav . I_Ca Ik"
create synchan ampa
setfield ampa Ek 0 tau1 1e-3 tau2 3e-3
create synchan2 gaba
setfield gaba Ek -0.08 tau1 4e-3 tau2 4e-3
create spikegen spike
setfield spike thresh 0 abs_refract 2e-3
pope

function solve(cell, mode, method)
    str cell
    int mode, method
    create hsolve {cell}/solver
    setfield {cell}/solver chanmode {mode} path "../#[][CLASS=membrane]"
    setmethod {cell}/solver {method}
    call {cell}/solver SETUP
end

// A block of a channel that is already on a compartment.
function block(compartment, channel)
    str compartment, channel
    str path = compartment @ "/" @ channel
    create Mg_block {path}/mg
    setfield {path}/mg CMg 1.2 KMg_A 3.57 KMg_B 0.016
    deletemsg {compartment} 0 -find {path} CHANNEL
    addmsg {path} {path}/mg CHANNEL Gk Ek
    addmsg {path}/mg {compartment} CHANNEL Gk Ek
    addmsg {compartment} {path}/mg VOLTAGE Vm
end

function poisson(name, rate, target, weight, delay)
    str name, target
    float rate, weight, delay
    create randomspike {name}
    setfield {name} rate {rate} abs_refract 1e-3
    addmsg {name} {target} SPIKE
    volumeweight {name} -fixed {weight}
    volumedelay {name} -fixed {delay}
end
