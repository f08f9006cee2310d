# Times are in ps. The period is a little shorter than a balanced clock tree can meet.
create_clock -name clk -period 410 [get_ports clk]
set_driving_cell -lib_cell BUF_X4 [all_inputs]
set_clock_uncertainty -hold 10 [get_clocks clk]

# The world outside has a clock tree of its own.
create_clock -name io_clk -period 410
set_clock_latency -source 120 [get_clocks io_clk]
set_input_delay -clock io_clk 150 [get_ports {a* b* keep recall}]
set_output_delay -clock io_clk 100 [all_outputs]
set_load 4 [all_outputs]
