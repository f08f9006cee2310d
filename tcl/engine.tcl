# The engine is a Python process. It starts with the hook or the first command, and stays for the later ones.
namespace eval ::espalier::engine {
  variable channel ""
}

# The command line that starts the engine of this installation, if there is one.
proc ::espalier::engine::locate {} {
  if {[info exists ::env(ESPALIER_PYTHON)] && $::env(ESPALIER_PYTHON) ne ""} {
    # The working folder is dropped from the path, since a file there could hide a module.
    set program {import sys; sys.path[:] = filter(None, sys.path); from espalier.cli.main import main; sys.exit(main())}
    return [list $::env(ESPALIER_PYTHON) -c $program engine]
  }
  set folder $::espalier::home
  while {$folder ne [set parent [file dirname $folder]]} {
    foreach script {bin/espalier .venv/bin/espalier} {
      set path [file join $parent $script]
      if {[file isfile $path] && [file executable $path]} { return [list $path engine] }
    }
    set folder $parent
  }
  unset -nocomplain ::auto_execs(espalier) ;# Tcl remembers a failed search
  if {[set found [auto_execok espalier]] ne ""} { return [list {*}$found engine] }
}

proc ::espalier::engine::spawn {command} {
  variable channel [open |[list {*}$command 2>@stderr] r+]
  fconfigure $channel -translation binary
}

# Start the engine without waiting, so that it loads the code of `commands` while OpenROAD reads the design.
# Any failure is left for the first command to report.
proc ::espalier::engine::prepare {commands} {
  variable channel
  if {$channel ne "" || $commands eq "" || [set command [locate]] eq ""} return
  catch {
    spawn $command
    ::espalier::pipe::send $channel prepare $commands
  }
}

proc ::espalier::engine::start {} {
  if {[set command [locate]] eq ""} {
    ::espalier::fail 2 "Cannot find Espalier's engine. Put `espalier` on PATH, or set ESPALIER_PYTHON to the Python\
      that has espalier-eda installed."
  }
  set fix "Run `espalier doctor`, or set ESPALIER_PYTHON to the Python that has espalier-eda installed."
  if {[catch {spawn $command} message]} { ::espalier::fail 3 "Cannot start the engine: $message. $fix" }
  set version [greet]
  if {$version eq ""} {
    ::espalier::fail 3 "The engine [lindex $command 0] did not start ([stop]). $fix"
  }
  if {$version ne $::espalier::version} {
    stop
    ::espalier::fail 4 "The Tcl files in $::espalier::home are version $::espalier::version, but the engine\
      [lindex $command 0] is $version. Source the file that its `espalier path` prints, or set ESPALIER_PYTHON."
  }
}

# The engine's version, or nothing if it does not answer.
proc ::espalier::engine::greet {} {
  variable channel
  if {[catch {::espalier::pipe::send $channel hello ""}]} return
  while {[gets $channel line] >= 0} {
    # Anything before the answer was printed by a start-up script of the user's Python.
    if {[regexp {hello (\d+)$} $line - size]} { return [read $channel $size] }
  }
}

# End the engine, wait for it, and say how it ended. It quits as soon as its pipe closes, even when busy.
proc ::espalier::engine::stop {} {
  variable channel
  if {$channel eq ""} return
  set closing $channel
  set channel ""
  if {![catch {close $closing} message details]} { return "it exited" }
  lassign [dict get $details -errorcode] kind - cause
  switch -- $kind {
    CHILDKILLED { return "it got $cause" }
    CHILDSTATUS { return "it exited with status $cause" }
    default { return $message }
  }
}

# Have the engine carry out `request`, and return {kind text}: done and a result, or failed and {number message}.
# A request of the hook's may also be declined.
proc ::espalier::engine::ask {request} {
  variable channel
  if {$channel ne "" && [greet] ne $::espalier::version} stop
  if {$channel eq ""} start
  set answer {closed {}}
  try {
    if {![catch {::espalier::pipe::send $channel run $request}]} {
      set answer [::espalier::pipe::serve $channel $channel]
    }
  } finally {
    if {[lindex $answer 0] ni {done declined failed}} {
      set answer [list failed [list 5 "The engine stopped before it finished: [stop]. The design is unchanged."]]
    }
  }
  return $answer
}
