// Nodes take turns, so noise is repeatable. The receiving node draws it.
paron -parallel -nodes 3 -silent 0
setrand -sprng
randseed {5 + {mynode}}
create neutral /lib
disable /lib
create compartment /lib/c
create spikegen /lib/c/spike
create synchan /lib/c/syn
setfield /lib/c/syn z 3e-6
createmap /lib/c /net 3 1 -delta 1e-5 1e-5 -origin 0 {{mynode} * 1e-5}
int k
for (k = 0; k < {nnodes}; k = k + 1)
    barrier
    if (k == {mynode})
        rvolumeconnect /net/c[]/spike /net/c[]/syn@all -sourcemask box -1 -1 -1 1 1 1 \
            -destmask box -1 -1 -1 1 1 1
        raddmsg /net/c[2]/spike,/net/c[0]/spike /net/c[1-2]/syn@others SPIKE
        rvolumeweight /net/c[]/spike -decay 2e4 2 0.5 -gaussian 0.2 0.5
        rvolumedelay /net/c[2]/spike,/net/c[1]/spike -radial 0.5 -uniform 0.3
        rvolumedelay /net/c[0]/spike -fixed 1e-3 -exponential 1e-3 4e-3 -absoluterandom
    end
end
barrier
syndelay /net/c[]/syn 1e-3 -add -uniform 0.5
setfield /net/c[1]/syn synapse[4].weight {getsyncount /net/c[0]/spike}
setfield /net/c[1]/syn synapse[5].weight {getmsg /net/c[0]/spike -outgoing -count}
