# The wire format between OpenROAD and Python: a line "KIND SIZE", then SIZE bytes of UTF-8.
namespace eval ::espalier::pipe {}

proc ::espalier::pipe::send {channel kind text} {
  set bytes [encoding convertto utf-8 $text]
  puts -nonewline $channel "$kind [string length $bytes]\n"
  puts -nonewline $channel $bytes
  flush $channel
}

# The next message as {kind text}. Its kind is "closed" if the other end has gone.
proc ::espalier::pipe::receive {channel} {
  if {[gets $channel header] < 0 || ![regexp {^(\w+) (\d+)$} $header - kind size]} { return {closed {}} }
  set bytes [read $channel $size]
  if {[string length $bytes] < $size} { return {closed {}} }
  list $kind [encoding convertfrom utf-8 $bytes]
}

# Evaluate Python's scripts until it sends something else, and return that message.
proc ::espalier::pipe::serve {input output} {
  while {1} {
    lassign [receive $input] kind text
    if {$kind ne "eval"} { return [list $kind $text] }
    set failed [expr {[catch {uplevel #0 $text} result] == 1}]
    if {[catch {send $output [expr {$failed ? "error" : "ok"}] $result}]} { return {closed {}} }
  }
}
