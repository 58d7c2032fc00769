// One sheet in three slices: masks, chance, and weights and delays by distance.
paron -parallel -nodes 3 -silent 0
randseed {311 + {mynode} * 7}
create neutral /lib
disable /lib
create compartment /lib/c
create spikegen /lib/c/spike
create synchan /lib/c/syn
setfield /lib/c/syn z 3e-6
createmap /lib/c /net 4 2 -delta 1.3e-5 1.1e-5 -origin 0 {{mynode} * 2.2e-5}
int k
barrier
for (k = 0; k < 3; k = k + 1)
    rvolumeconnect /net/c[]/spike /net/c[]/syn@all -relative -sourcemask box -1 -1 -1 1 1 1 \
        -sourcehole box {k * 1.3e-5 - 1e-6} -1 -1 {k * 1.3e-5 + 1e-6} 1 1 \
        -destmask ellipsoid 0 0 0 2.6e-5 2.2e-5 1 -desthole box -1e-6 -1e-6 -1 1e-6 1e-6 1 \
        -probability 0.55
end
rvolumeconnect /net/c[0-2]/spike /net/c[]/syn@others -sourcemask box -1 -1 -1 1 1 1 \
    -destmask box 2e-5 1e-5 -1 1 4.4e-5 1
rvolumeweight /net/c[]/spike -decay 3.3e4 2.7 0.13
rvolumeweight /net/c[1]/spike /net/c[4-7]/syn -fixed 0.3
rvolumedelay /net/c[]/spike -radial 0.37
rvolumedelay /net/c[]/spike -fixed 1e-4 -add
barrier
// Serial commands see only a node's own sources, but syndelay sees all synapses.
volumeweight /net/c[2]/spike -fixed 7
volumedelay2 /net/c[3]/spike /net/c[]/syn -fixed 0.5
syndelay /net/c[5]/syn 2e-3 -add
