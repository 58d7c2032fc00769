// Plastic and graded synapses.
include parts/library.g
randseed 21
setclock 1 5e-4
int k
readcell parts/tree.p /pre
setfield /pre/soma inject 6e-10
readcell parts/point.p /post
setfield /post/soma inject 2e-10
ce /post/soma
function channel(type, name)
    str type, name
    create {type} {name}
    setfield {name} Ek 0 tau1 1e-3 tau2 2e-3 gmax 3e-9
    addmsg . {name} VOLTAGE Vm
    addmsg {name} . CHANNEL Gk Ek
    watch /post/soma/{name} Gk
end
channel facsynchan fac
setfield fac fac_per_spike 0.7 fac_tau 0.01 depr_per_spike 0.2 depr_tau 0.03 max_fac 1.6
channel hebbsynchan hebb
setfield hebb pre_tau1 1e-3 pre_tau2 4e-3 pre_thresh_lo 0.3 pre_thresh_hi 0.5 post_tau 2e-3 \
    weight_change_rate 9 max_weight 4
channel ddsyn graded
call graded TABCREATE 2 -0.07 0.03
setfield graded transf->table[1] 200 transf->table[2] 3000
addmsg /pre/soma graded V_PRESYN Vm
for (k = 0; k < 3; k = k + 1)
    poisson /noise[{k}] 300 fac,hebb,ampa 0.5 {k * 4e-4}
end
create stdp_rules /rules
setfield /rules cellpath /post synpath soma/ampa spikepath soma/spike dAplus 0.1 dAminus -0.12 \
    min_dt 1e-3
useclock /rules 1
watch /post/soma/ampa Gk

create SynS_object modulator
setfield modulator A 0.1 B 0.9 C -1000 D 0.04 E 0.02
addmsg /pre/soma modulator VOLTAGE Vm
addmsg modulator gaba MOD m_SynS
addmsg /pre/soma/spike gaba SPIKE
create SynG_object calcium
setfield calcium Ek -0.06 Gbar 3e-8 B 10 C 1e-36 A2 1e-11 A3 -100 A4 0.02 A5 0.2 POWER 3
addmsg /pre/soma calcium VOLTAGE Vm
addmsg . calcium POSTVOLTAGE Vm
addmsg /pre/soma/Cav calcium CAF Ik
addmsg /pre/left/Cav calcium CAS Ik
addmsg calcium . CHANNEL Gk Ek
create SynE_object junction
setfield junction Gbar 2e-9 TauPre 1e-3 TauPost 2e-3 rectify 1
addmsg /pre/soma junction VOLTAGE Vm
addmsg . junction POSTVOLTAGE Vm
addmsg junction /pre/basal INJECT Ik
watch /post/soma Vm
watch /pre/basal Vm
watch_spikes
reset
reset
step 1000
