// Without hsolve: trees of both kinds, a pool, random inputs, delays, and a gap junction.
include parts/library.g
randseed 11
readcell parts/tree.p /a
readcell parts/symmetric.p /b
setfield /a/soma inject 4e-10
addmsg /a/soma/spike /b/trunk/ampa SPIKE
addmsg /a/soma/spike /b/trunk/ampa SPIKE
setfield /b/trunk/ampa synapse[0].weight 9.1 synapse[0].delay 1.26e-3 synapse[1].weight 0.37
setfield /b/trunk/ampa synapse[1].delay 1.29e-3 normalize_weights 1
poisson /noise 400 /b/right/ampa,/a/tip/ampa 2.3 0
setfield /noise min_amp 0.5 max_amp 2
setfield /b/soma/gaba frequency 300
block /a/tip ampa
addmsg /a/basal /b/basal RAXIAL 2e8 Vm
addmsg /b/basal /a/basal RAXIAL 2e8 previous_state
watch /a/soma Vm
watch /b/tip Vm
watch /a/soma/pool Ca
watch /b/trunk/ampa Gk
watch /a/tip/ampa/mg Ik
watch /noise state
watch_spikes
reset
reset
step 0.03 -time
