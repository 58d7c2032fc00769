// table2D, with each of its messages. One of them feeds a current back into the cell.
include parts/library.g
readcell parts/point.p /cell
setfield /cell/soma inject 3e-10
create funcgen /wave
setfield /wave amplitude 2.4 frequency 130
int i, j

function fill(path, rows, columns)
    str path
    int rows, columns
    for (i = 0; i <= rows; i = i + 1)
        for (j = 0; j <= columns; j = j + 1)
            setfield {path} table->table[{i}][{j}] {4e-10 * {sin {0.7 * i + 0.4 * j * j}}}
        end
    end
    watch {path} output
end

create table2D /cell/soma/current
call /cell/soma/current TABCREATE 12 -0.08 0.04 5 -1 1
fill /cell/soma/current 12 5
addmsg /cell/soma /cell/soma/current X Vm
addmsg /wave /cell/soma/current Y output
create diffamp /bias
setfield /bias gain 1 saturation 1 plus 3e-10
addmsg /cell/soma/current /cell/soma INJECT negoutput
addmsg /bias /cell/soma INJECT output

// With three numbers, both axes have one grid. The last message for each input counts.
create table2D /cell/soma/square
call /cell/soma/square TABCREATE 4 -0.07 0.02
fill /cell/soma/square 4 4
addmsg /wave /cell/soma/square X output
addmsg /cell/soma /cell/soma/square INPUT Vm Em
addmsg /cell/soma/current /cell/soma/square SUM output
addmsg /wave /cell/soma/square PRD output
watch /cell/soma/square input

create table2D /cell/soma/steps
call /cell/soma/steps TABCREATE 3 0 1 9 -0.07 0.02
setfield /cell/soma/steps table->calc_mode {NO_INTERP} input 0.5
fill /cell/soma/steps 3 9
addmsg /cell/soma /cell/soma/steps Y Vm

create table2D /cell/soma/empty
addmsg /cell/soma /cell/soma/empty SUM Vm
watch /cell/soma/empty negoutput

watch /cell/soma Vm
reset
step 200
setfield /cell/soma/steps input 0.9
step 200
