<?xml version="1.0" encoding="utf-8"?>
<salt-grain>
 <name>espalier</name>
 <version>0.1.0</version>
 <api-version>0.28</api-version>
 <title>Espalier</title>
 <doc>Shows the clock trees and routes of an Espalier or OpenROAD result, and compares Steiner trees on a net or on selected points.</doc>
 <license>BSD-3-Clause</license>
</salt-grain>
