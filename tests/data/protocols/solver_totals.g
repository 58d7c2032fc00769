// An hsolve's itotal: currents and conductances by name, in an original and in its duplicate.
include parts.g

function cell(path, mode, storemode)
    create neutral {path}
    membrane {path}/soma compartment
    sodium {path}/soma
    calcium {path}/soma
    nmda {path}/soma
    setfield {path}/soma inject 3e-10
    setfield {path}/soma/nmda frequency 2000
    int k
    for (k = 1; k <= 3; k = k + 1)
        membrane {path}/dend[{k}] compartment
        join {path}/soma {path}/dend[{k}]
        potassium {path}/dend[{k}]
        sodium {path}/dend[{k}]
        setfield {path}/dend[{k}] initVm {-0.07 + 0.004 * k}
    end
    shell {path}/dend[1]/shell1 4e-6 2e-7
    shell {path}/dend[1]/shell2 3.6e-6 2e-7
    diffuse {path}/dend[1]/shell1 {path}/dend[1]/shell2 DIFF prev_C
    pump {path}/dend[1]/pump {path}/dend[1]/shell1 mmpump 1
    create hsolve {path}/solve
    setfield ^ path {path}/##[][TYPE=compartment] chanmode {mode} storemode {storemode}
    setmethod {path}/solve 11
    call {path}/solve SETUP
end

function totals(path)
    int k
    for (k = 0; k < {getfield {path}/solve nelm_names}; k = k + 1)
        show {path}/solve itotal[{k}]
    end
end

cell /c 4 1
cell /scaled 5 1
cell /conductances 4 2
cell /without 3 1
show /without/solve storemode

create neutral /first
membrane /first/soma compartment
potassium /first/soma
copy /first /second
setfield /second/soma/K Gbar 3e-7
create hsolve /first/solve
setfield ^ path /first/##[][TYPE=compartment] chanmode 4 storemode 1
setmethod /first/solve 11
call /first/solve SETUP
call /first/solve DUPLICATE /second/solve /second/##[][TYPE=compartment]

text_file /a 1
addmsg /c/solve /a SAVE itotal[0]
addmsg /c/solve /a SAVE itotal[2]
addmsg /second/solve /a SAVE itotal[1]
reset
totals /c
step 40
str each
foreach each (/c /scaled /conductances /first /second)
    totals {each}
end
reset
totals /c
step 3
totals /c
