// Every kind of channel and gate, each on a cell of its own.
include parts/library.g
int k, m
function cell(name)
    str name
    readcell parts/point.p {name}
    setfield {name}/soma inject 3e-10
    ce {name}/soma
    watch {name}/soma Vm
end
function join(name)
    str name
    addmsg . {name} VOLTAGE Vm
    addmsg {name} . CHANNEL Gk Ek
end
function calcium
    copy /library/Cav .
    copy /library/pool .
    setfield Cav Gbar 4e-8
    setfield pool B 3e12
    join Cav
    addmsg Cav pool I_Ca Ik
end

cell /hh
create hh_channel h
setfield h Ek -0.08 Gbar 2e-7 Xpower 2.5 Ypower 1 \
    X_alpha_FORM 3 X_alpha_A -1e4 X_alpha_B -0.01 X_alpha_V0 -0.07 \
    X_beta_FORM 1 X_beta_A 125 X_beta_B -0.08 X_beta_V0 -0.07 \
    Y_alpha_FORM 1 Y_alpha_A 70 Y_alpha_B -0.02 Y_alpha_V0 -0.07 \
    Y_beta_FORM 2 Y_beta_A 1e3 Y_beta_B -0.01 Y_beta_V0 -0.04
join h
create leakage leak
setfield leak Gk 1e-9 Ek -0.05
join leak

cell /gates
calcium
setfield Na instant 1
duplicatetable K X
setfield K X_A->calc_mode 0 X_B->calc_mode 0 Xpower 3.5
gated scaled -0.08 0 0 -2
setupalpha scaled Z 9 0 1 0.03 -0.01 300 0 0 0.07 0.08
setfield scaled Gbar 1e-8
addmsg pool scaled CONCEN Ca
join scaled
create tabgate gate
call gate TABCREATE alpha 20 -0.1 0.05
for (k = 0; k <= 20; k = k + 1)
    setfield gate alpha->table[{k}] {10 + k * k}
end
call gate TABFILL alpha 300 0
setupgate gate beta 200 0 1 0.03 0.01 -size 200
create table level
setupgate level table 1 0 1 -20 -9 -size 50 -range 0 100
create vdep_channel product
setfield product gbar 1e-7 Ek -0.08
addmsg . gate VOLTAGE Vm
addmsg pool level INPUT Ca
addmsg gate product MULTGATE m 2
addmsg level product ADDGATE output 1.5
join product

cell /ions
calcium
create nernst reversal
setfield reversal Cout 2000 T 24 valency 2 scale 1
addmsg pool reversal CIN Ca
addmsg reversal Cav EK E
copy Cav open
deletemsg . 0 -find Na CHANNEL
setfield open Gbar 1e-17
addmsg . open VOLTAGE Vm
create ghk flux
setfield flux Cout 2000 T 24 valency 2
addmsg open flux PERMEABILITY Gk
addmsg pool flux Cin Ca
join flux
addmsg flux pool fI_Ca Ik 0.3
create tabcurrent current
setfield current Gindex -1 Gbar 1e-18
setupghk current 2 24 0 2000 -xsize 40 -ysize 30 -yrange 0 100
addmsg pool current CONCEN1 Ca
addmsg open current ADD_GBAR Gk
join current
watch /ions/soma/reversal E
watch /ions/soma/flux Ik
watch /ions/soma/current Ik

cell /plane
calcium
create tab2Dchannel bk
setfield bk Ek -0.08 Gbar 1e-7 Xpower 2 Xindex -1 Zpower 1 Zindex 1
call bk TABCREATE X 4 -0.1 0.05 3 0 60
call bk TABCREATE Z 0 0 0 3 0 60
for (k = 0; k <= 3; k = k + 1)
    setfield bk Z_A->table[0][{k}] {50 + 31 * k} Z_B->table[0][{k}] 300
    for (m = 0; m <= 4; m = m + 1)
        setfield bk X_A->table[{m}][{k}] {7.3 * m * (k + 1)} X_B->table[{m}][{k}] {200 + 11 * k}
    end
end
addmsg pool bk CONCEN1 Ca
join bk

cell /euler
setmethod /euler/soma,/euler/soma/K -1
setfield /euler/soma Cm 1e-10

ce /
create izcell iz
setfield iz A 20 B 200 C -0.065 D 8 inject 10
copy /library/ampa iz/ampa
setfield iz/ampa gmax 90
addmsg iz iz/ampa VOLTAGE Vm
addmsg iz/ampa iz CHANNEL Gk Ek
addmsg /hh/soma/spike iz/ampa SPIKE
watch /iz Vm
watch_spikes
reset
step 500
