// Two zones of two nodes, and one node that is left over.
paron -mixed 2 2 -nodes 5 -silent 0
randseed {1 + {mytotalnode}}
create neutral /lib
disable /lib
create compartment /lib/c
create spikegen /lib/c/spike
create synchan /lib/c/syn
setfield /lib/c/syn z 3e-6
createmap /lib/c /net {2 + {myzone}} 1 -delta 1e-5 1e-5 -origin 0 {{mynode} * 1e-5}
barrier
rvolumeconnect /net/c[]/spike /net/c[]/syn@all -sourcemask box -1 -1 -1 1 1 1 \
    -destmask box -1 -1 -1 1 1 1 -probability 0.8
rvolumeweight /net/c[]/spike -fixed {100 * {nzones} + 10 * {nnodes} + {mynode}}
barrierall
if ({mytotalnode} == 0)
    rvolumedelay@0.others /net/c[]/spike -fixed 1
    rvolumedelay@all.1 /net/c[]/spike -fixed 2 -add
    rvolumedelay@others.all /net/c[]/spike -fixed 4 -add
    rvolumedelay@all.all /net/c[0]/spike -fixed {ntotalnodes} -add
end
