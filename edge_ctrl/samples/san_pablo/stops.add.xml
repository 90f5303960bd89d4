<additional>
<busStop id="Ashby.northbound.stop" lane="Ashby.northbound_0" startPos="226" endPos="246"/>
<busStop id="Ashby.southbound.stop" lane="Ashby.southbound_0" startPos="10" endPos="30"/>
<busStop id="Ashby.westbound.stop" lane="Ashby.westbound_0" startPos="176" endPos="196"/>
<busStop id="Heinz.northbound.stop" lane="Heinz.northbound_0" startPos="199" endPos="219"/>
<busStop id="Grayson.southbound.stop" lane="Grayson.southbound_0" startPos="10" endPos="30"/>
<busStop id="Dwight.northbound.stop" lane="Dwight.northbound_0" startPos="10" endPos="30"/>
<busStop id="Dwight.eastbound.stop" lane="Dwight.eastbound_0" startPos="176" endPos="196"/>
</additional>
