# Read after Brian2's own makefile. Parsing headers is most of the time that a file takes, so they
# are parsed once. This file must suit GNU make 3.81, which macOS has, and both g++ and clang.
COMMON = genconn_common.h

$(COMMON):
	for name in chrono cmath fstream iostream map random set string vector; do \
		echo "#include <$$name>"; done > $@
	echo '#include "objects.h"' >> $@

$(COMMON).gch: $(COMMON) $(H_SRCS) makefile
	$(CXX) $(CXXFLAGS) -x c++-header $< -o $@

.INTERMEDIATE: $(COMMON).gch

# clang refuses a precompiled header in a file that is not optimised, as objects.o is not.
USERS = $(filter-out brianlib/% objects.o,$(OBJS))
$(USERS): | $(COMMON).gch

# Flags are chosen by $@, since a target's own variables would pass on to its prerequisites.
CXXFLAGS += $(if $(filter $@,$(USERS)),-include $(COMMON))

# These only set up and save. With thousands of arrays, optimising objects.o takes minutes.
CXXFLAGS += $(if $(filter $@,main.o run.o network.o),-O1) $(if $(filter $@,objects.o),-O0)
