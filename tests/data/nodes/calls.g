// One node directs the others, with every form of address, and with futures.
int size = 2
function make(count)
    int count
    size = count
    createmap /lib/c /net {count} 1 -delta 1e-5 1e-5 -origin 0 {{mynode} * 1e-5}
end
function own_size
    return {size + 0.25}
end
function ring(weight)
    float weight
    raddmsg /net/c[0]/spike /net/c[]/syn@{({mynode} + 1) % {nnodes}} SPIKE
    rvolumeweight /net/c[0]/spike -fixed {weight + {mynode}}
end
create neutral /lib
disable /lib
create compartment /lib/c
create spikegen /lib/c/spike
create synchan /lib/c/syn
setfield /lib/c/syn z 3e-6
paron -parallel -nodes 4 -silent 0
int future
barrier 3
if ({mynode} == 0)
    make@0,2 3
    make@1.0 2
    future = {async make@3 4}
    waiton {future}
    ring@others {own_size@3}
    ring@+0 {getfield@2 /net/c[1] x}
    async raddmsg /net/c[1]/spike /net/c[1]/syn@all SPIKE
    async rvolumeconnect /net/c[2]/spike /net/c[]/syn@0,3 -sourcemask box -1 -1 -1 1 1 1 \
        -destmask box -1 -1 -1 1.5e-5 1 1
    waiton all
    async rvolumedelay /net/c[]/spike -radial 0.1
    waiton all
    rvolumedelay@1,9,2 /net/c[]/spike -fixed {nnodes@2}
    rcommand rvolumedelay@-1 /net/c[]/spike -fixed 0.125 -add
    reset@all
end
barrier 7
