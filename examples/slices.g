// A PGENESIS script: one sheet of cells, in a slice on each of four nodes.
int side = 20
float spacing = 40e-6
paron -parallel -nodes 4 -silent 0
randseed {2026 + {mynode}}
int rows = side / {nnodes}

create neutral /library
disable /library
create compartment /library/cell
create spikegen /library/cell/spike
create synchan /library/cell/ampa
setfield /library/cell/ampa gmax 2e-9 tau1 2e-3 tau2 2e-3
createmap /library/cell /net {side} {rows} -delta {spacing} {spacing} \
    -origin 0 {{mynode} * rows * spacing}
barrier

rvolumeconnect /net/cell[]/spike /net/cell[]/ampa@all -relative -sourcemask box -1 -1 -1 1 1 1 \
    -destmask ellipsoid 0 0 0 100e-6 100e-6 1 -desthole box -1e-6 -1e-6 -1 1e-6 1e-6 1
rvolumeweight /net/cell[]/spike -decay 1e4 8 1
rvolumedelay /net/cell[]/spike -radial 0.05
barrier

reset
step 0.1 -time
paroff
quit
