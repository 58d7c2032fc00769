// What findsolvefield finds, what it fails to find, and what its fields hold around a reset.
include parts.g
maxerrors 100

create neutral /c
membrane /c/soma compartment
potassium /c/soma
synapse /c/soma synchan 3000
membrane /c/dend[1] compartment
join /c/soma /c/dend[1]
calcium /c/dend[1]
potential /c/dend[1]
create hsolve /c/solve
setfield ^ path /c/##[][TYPE=compartment] chanmode 4

function found(path, name)
    echo = {path} {name} {{strlen {findsolvefield /c/solve {path} {name}}} > 0}
end

function given
    show_solved soma/K Ek
    show_solved soma/K Gk
    show_solved dend[1]/Ca Ek
    show_solved soma/syn X
    show_solved soma/syn Y
    show_solved soma leak
    show_solved soma Im
    show_solved soma Vm
end

found /c/soma Vm
setmethod /c/solve 11
call /c/solve SETUP
reset
str each
foreach each (/c/soma soma /soma ../soma /c[0]/soma soma[0] dend dend[1] /c/dend[1] /d/soma)
    found {each} Vm
end
foreach each (Gbar Xpower X Z Gk gmax)
    found /c/soma/K {each}
    found /c/soma/syn {each}
end
found /c/soma Rm
found /c/soma/Na Gk
found /c/dend[1]/ion E
found /c/dend[1]/pool C
given
step 20
given

// These fail, and change nothing.
setfield /c/solve {findsolvefield /c/solve /c/soma/K Gbar} 0
text_file /a 0
addmsg /c/solve /a SAVE {findsolvefield /c/solve /c/soma/K Gbar}
echo // ends the line of that error
addmsg /c/solve /a SAVE {findsolvefield /c/solve /c/soma/K Gk}
setfield /c/solve {findsolvefield /c/solve soma/syn X} 0.002
setfield /c/soma/K Ek -0.06
call /c/solve HPUT /c/soma/K
given
step 5
given
reset
given
step 5
given
