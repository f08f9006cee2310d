# Numbered messages in OpenROAD's style. Its own logger takes only the tools that were compiled in.
proc ::espalier::log {level number text} {
  sta::report_line [format {[%s ESP-%04d] %s} $level $number $text]
}

# Log an error and raise it.
proc ::espalier::fail {number text} {
  log ERROR $number $text
  return -code error -errorcode [list ESPALIER $number] [format {ESP-%04d: %s} $number $text]
}

# What a script prints, which then stays out of the log.
proc ::espalier::captured {script} {
  sta::redirect_string_begin
  try { uplevel 1 $script } finally { set text [sta::redirect_string_end] }
  return $text
}

# OpenROAD's log can be redirected only once at a time, and the user's script may have done so.
proc ::espalier::can_capture {} { expr {![catch { captured {} }]} }
