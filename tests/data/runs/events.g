// A network of duplicated solvers, whose queues shift and lose events.
include parts/library.g
setrand -sprng
randseed 77
readcell parts/point.p /library/cell
createmap /library/cell /net 6 4 -delta 1e-4 1e-4
setrandfield /net/cell[]/soma inject -uniform 1e-10 5e-10
setfield /net/cell[]/soma/ampa gmax 1e-9 frequency 50
solve /net/cell[0] 4 11
int k
for (k = 1; k < 24; k = k + 1)
    call /net/cell[0]/solver DUPLICATE /net/cell[{k}]/solver ../soma
end
planarconnect /net/cell[]/soma/spike /net/cell[]/soma/ampa -relative \
    -sourcemask box -1 -1 1 1 -destmask box -1 -1 1 1 -probability 0.7
planarconnect /net/cell[]/soma/spike /net/cell[]/soma/gaba -relative \
    -sourcemask box -1 -1 1 1 -destmask box -1 -1 1 1 -probability 0.3
planarweight /net/cell[]/soma/spike -fixed 1 -uniform 0.5
planardelay /net/cell[]/soma/spike -radial 0.4
for (k = 0; k < 8; k = k + 1)
    poisson /noise[{k}] 600 /net/cell[]/soma/gaba 0.05 {k * 5e-5}
end
// Dense events make a queue lose some.
for (k = 8; k < 20; k = k + 1)
    create randomspike /noise[{k}]
    setfield ^ rate 2000
end
addmsg /noise[8-19] /net/cell[0-3]/soma/ampa SPIKE
volumeweight /noise[8-19] -fixed 0.02
volumedelay /noise[8-19] -fixed 0
watch_in /net/cell[0]/solver /net/cell/soma Vm
watch_in /net/cell[23]/solver /net/cell[23]/soma Vm
watch_spikes
reset
step 0.05 -time
