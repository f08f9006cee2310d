# Numbered messages in OpenROAD's style. Its own logger takes only the tools that were compiled in.
proc ::espalier::log {level number text} {
  sta::report_line [format {[%s ESP-%04d] %s} $level $number $text]
}

# Log an error and raise it.
proc ::espalier::fail {number text} {
  log ERROR $number $text
  return -code error -errorcode [list ESPALIER $number] [format {ESP-%04d: %s} $number $text]
}
