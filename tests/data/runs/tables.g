// Each way to fill or change a table, seen through the gate of a channel on one spiking cell.
include parts/library.g
readcell parts/point.p /cell
setfield /cell/soma inject 3e-10
ce /cell/soma
int k
function listener(name)
    str name
    gated {name} 0 1 0 0
    addmsg . {name} VOLTAGE Vm
    watch /cell/soma/{name} X
end
function coarse(name)
    str name
    listener {name}
    call {name} TABCREATE X 12 -0.1 0.05
    for (k = 0; k <= 12; k = k + 1)
        setfield {name} X_A->table[{k}] {0.002 + k * k / 7e3} X_B->table[{k}] {0.1 + k / 15.0}
    end
end

coarse spline
tweaktau spline X
call spline TABFILL X 3000 0
coarse linear
setfield linear X_A =*=3e4 X_B =*=1e2
tweakalpha linear X
call linear TABFILL X 777 2
listener singular
setupalpha singular X -4500 -1e5 -1 0.045 -0.01 180 2e4 -1 0.009 0.005 -size 150
str what
foreach what (alpha beta tau minf)
    listener {what}
    setupalpha {what} X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08
    scaletabchan {what} X {what} 1.1 0.8 0.004 1e-4
end
copy /library/K own
scaletabchan own X t 1 2 0 0 -duplicate
setfield own X_A->ox 0.003 X_A->sy 0.9 X_B->sx 1.05 X_B->oy 3
addmsg . own VOLTAGE Vm
watch /cell/soma/own X
coarse loaded
loadtab loaded X_A 1 3 -0.1 0.05 10 20
loadtab -cont 90 300
loadtab loaded X_B 0 1 -0.1 0.05 400 500
listener binary
call binary TABCREATE X 12 0 1
call binary TABREAD parts/rates.tab
watch /cell/soma Vm
reset
step 400
