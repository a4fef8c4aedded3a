# How far a simulated or replayed run may go. The evaluator publishes it.

# The publishers may work on the slots before this one.
int64 end_slot
# In a real-time run, the system time at which the first slot's beams apply.
builtin_interfaces/Time start
