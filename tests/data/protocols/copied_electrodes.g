// Copies of a cell with an electrode share the distances in its messages with the original.
include parts.g
create neutral /c
membrane /c/s compartment
sodium /c/s
membrane /c/t compartment
create efield /c/e
setfield /c/e scale 1 x 1e-4
addmsg /c/t /c/e CURRENT Vm 1.0
addmsg /c/s /c/e CURRENT Vm 0.0
setfield /c/t y 3e-4
copy /c /b
setfield /b/e x 5e-4
reset
copy /c /d
create neutral /n
createmap /b /n 2 1
resched
step 5
str e
foreach e (/b /c /d /n/b /n/b[1])
show {e}/e field
end
setfield /d/e x 9e-4
call /d/e RECALC
step 1
foreach e (/b /c /d /n/b /n/b[1])
show {e}/e field
end
