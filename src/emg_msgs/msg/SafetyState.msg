# The supervisor's heartbeat.

uint8 DISARMED=0
uint8 ARMED=1
uint8 STOPPED=2

std_msgs/Header header  # system time, never simulated time
uint8 state
string reason           # why it is in this state
string[] problems       # what stands in the way of arming now
string[] warnings       # what is wrong but does not stop therapy
uint64 supervisor_id    # random for each start of the supervisor
uint64 reset_id         # 0 until the first reset, then random for each; a change clears the actuators' latches
bool assembled          # every expected node is up and connected to its inputs
bool simulated          # the source is simulated or recorded
