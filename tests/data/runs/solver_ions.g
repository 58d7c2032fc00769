// Inside hsolve: nernst, ghk, tabcurrent, two pools, two-axis tables, and messages that it reads.
include parts/library.g
int mode, k, m
str cell
function join(name)
    str name
    addmsg . {name} VOLTAGE Vm
    addmsg {name} . CHANNEL Gk Ek
end
function coarse(name, gate)
    str name, gate
    call {name} TABFILL {gate} 30 2
end
ce /library
coarse Na X; coarse Na Y; coarse K X; coarse Cav X; coarse Kca Z
create tab2Dchannel bk
setfield bk Ek -0.08 Gbar 1e-7 Xpower 5 Xindex -1
call bk TABCREATE X 30 -0.1 0.05 30 0 200
for (k = 0; k <= 30; k = k + 1)
    for (m = 0; m <= 30; m = m + 1)
        setfield bk X_A->table[{m}][{k}] {1.3 * m * (k + 9)} X_B->table[{m}][{k}] {1600 + 11 * k}
    end
end
create pulsegen /pulse
setfield /pulse level1 900 delay1 4e-3 width1 1e-3 delay2 1
for (mode = 3; mode <= 4; mode = mode + 1)
    cell = "/cell" @ mode
    readcell parts/tree.p {cell}
    setfield {cell}/soma inject 6e-10
    ce {cell}/soma
    copy /library/bk .
    addmsg pool bk CONCEN1 Ca
    join bk
    copy pool second
    copy Cav other
    setfield other Gbar 2e-8 Xpower 6 Ek 0.07
    join other
    addmsg other second fI_Ca Ik 0.4
    copy Kca twin
    addmsg second twin CONCEN Ca
    join twin
    create nernst reversal
    setfield reversal Cout 2000 T 24 valency 2 scale 1
    addmsg pool reversal CIN Ca
    addmsg reversal Cav EK E
    addmsg /pulse gaba ACTIVATION output

    ce {cell}/left
    copy Cav open
    setfield open Gbar 1e-18
    addmsg . open VOLTAGE Vm
    if (mode == 3)
        create ghk flux
        setfield flux Cout 2000 T 24 valency 2
        addmsg open flux PERMEABILITY Gk
        addmsg pool flux Cin Ca
    else
        create tabcurrent flux
        setfield flux Gindex -1
        setupghk flux 2 24 0 2000 -xsize 30 -ysize 30 -yrange 0 200
        addmsg open flux ADD_GBAR Gk
        addmsg pool flux CONCEN1 Ca
    end
    join flux
    addmsg flux pool I_Ca Ik
    solve {cell} {mode} 11
    watch_in {cell}/solver {cell}/soma Vm
    watch_in {cell}/solver {cell}/soma/second Ca
    watch_in {cell}/solver {cell}/left/pool Ca
end
watch_spikes
reset
reset
step 400
