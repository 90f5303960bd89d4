<routes>
<vType id="car" length="4.5" minGap="2" tau="1.0"/>
<routeDistribution id="Ashby.northbound">
  <route id="Ashby.northbound.0" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.eastbound" probability="82.17"/>
  <route id="Ashby.northbound.1" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.northbound" probability="739.54"/>
  <route id="Ashby.northbound.2" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.westbound" probability="93.02"/>
  <route id="Ashby.northbound.3" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Grayson.northbound Grayson.exit.eastbound" probability="18.67"/>
  <route id="Ashby.northbound.4" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Grayson.northbound Grayson.exit.westbound" probability="16.09"/>
  <route id="Ashby.northbound.5" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Heinz.exit.eastbound" probability="29.37"/>
  <route id="Ashby.northbound.6" edges="Ashby.northbound.outer Ashby.northbound Heinz.northbound Heinz.exit.westbound" probability="25.54"/>
  <route id="Ashby.northbound.7" edges="Ashby.northbound.outer Ashby.northbound Ashby.exit.eastbound" probability="75.60"/>
  <route id="Ashby.northbound.8" edges="Ashby.northbound.outer Ashby.northbound Ashby.exit.westbound" probability="90.00"/>
</routeDistribution>
<flow id="Ashby.northbound" type="car" route="Ashby.northbound" begin="0" end="3600" period="exp(0.32500)" departLane="best" departSpeed="max"/>
<routeDistribution id="Ashby.eastbound">
  <route id="Ashby.eastbound.0" edges="Ashby.eastbound.outer Ashby.eastbound Ashby.exit.southbound" probability="64.00"/>
  <route id="Ashby.eastbound.1" edges="Ashby.eastbound.outer Ashby.eastbound Ashby.exit.eastbound" probability="576.00"/>
  <route id="Ashby.eastbound.2" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.eastbound" probability="7.36"/>
  <route id="Ashby.eastbound.3" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.northbound" probability="66.27"/>
  <route id="Ashby.eastbound.4" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.westbound" probability="8.34"/>
  <route id="Ashby.eastbound.5" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Grayson.northbound Grayson.exit.eastbound" probability="1.67"/>
  <route id="Ashby.eastbound.6" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Grayson.northbound Grayson.exit.westbound" probability="1.44"/>
  <route id="Ashby.eastbound.7" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Heinz.exit.eastbound" probability="2.63"/>
  <route id="Ashby.eastbound.8" edges="Ashby.eastbound.outer Ashby.eastbound Heinz.northbound Heinz.exit.westbound" probability="2.29"/>
</routeDistribution>
<flow id="Ashby.eastbound" type="car" route="Ashby.eastbound" begin="0" end="3600" period="exp(0.20278)" departLane="best" departSpeed="max"/>
<routeDistribution id="Ashby.westbound">
  <route id="Ashby.westbound.0" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.eastbound" probability="7.10"/>
  <route id="Ashby.westbound.1" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.northbound" probability="63.91"/>
  <route id="Ashby.westbound.2" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Grayson.northbound Dwight.northbound Dwight.exit.westbound" probability="8.04"/>
  <route id="Ashby.westbound.3" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Grayson.northbound Grayson.exit.eastbound" probability="1.61"/>
  <route id="Ashby.westbound.4" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Grayson.northbound Grayson.exit.westbound" probability="1.39"/>
  <route id="Ashby.westbound.5" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Heinz.exit.eastbound" probability="2.54"/>
  <route id="Ashby.westbound.6" edges="Ashby.westbound.outer Ashby.westbound Heinz.northbound Heinz.exit.westbound" probability="2.21"/>
  <route id="Ashby.westbound.7" edges="Ashby.westbound.outer Ashby.westbound Ashby.exit.westbound" probability="533.20"/>
  <route id="Ashby.westbound.8" edges="Ashby.westbound.outer Ashby.westbound Ashby.exit.southbound" probability="80.00"/>
</routeDistribution>
<flow id="Ashby.westbound" type="car" route="Ashby.westbound" begin="0" end="3600" period="exp(0.19444)" departLane="best" departSpeed="max"/>
<routeDistribution id="Heinz.eastbound">
  <route id="Heinz.eastbound.0" edges="Heinz.eastbound.outer Heinz.eastbound Ashby.southbound Ashby.exit.westbound" probability="3.05"/>
  <route id="Heinz.eastbound.1" edges="Heinz.eastbound.outer Heinz.eastbound Ashby.southbound Ashby.exit.southbound" probability="27.49"/>
  <route id="Heinz.eastbound.2" edges="Heinz.eastbound.outer Heinz.eastbound Ashby.southbound Ashby.exit.eastbound" probability="3.26"/>
  <route id="Heinz.eastbound.3" edges="Heinz.eastbound.outer Heinz.eastbound Grayson.northbound Dwight.northbound Dwight.exit.eastbound" probability="2.93"/>
  <route id="Heinz.eastbound.4" edges="Heinz.eastbound.outer Heinz.eastbound Grayson.northbound Dwight.northbound Dwight.exit.northbound" probability="26.33"/>
  <route id="Heinz.eastbound.5" edges="Heinz.eastbound.outer Heinz.eastbound Grayson.northbound Dwight.northbound Dwight.exit.westbound" probability="3.31"/>
  <route id="Heinz.eastbound.6" edges="Heinz.eastbound.outer Heinz.eastbound Grayson.northbound Grayson.exit.eastbound" probability="0.66"/>
  <route id="Heinz.eastbound.7" edges="Heinz.eastbound.outer Heinz.eastbound Grayson.northbound Grayson.exit.westbound" probability="0.57"/>
  <route id="Heinz.eastbound.8" edges="Heinz.eastbound.outer Heinz.eastbound Heinz.exit.eastbound" probability="62.40"/>
</routeDistribution>
<flow id="Heinz.eastbound" type="car" route="Heinz.eastbound" begin="0" end="3600" period="exp(0.03611)" departLane="best" departSpeed="max"/>
<routeDistribution id="Heinz.westbound">
  <route id="Heinz.westbound.0" edges="Heinz.westbound.outer Heinz.westbound Grayson.northbound Dwight.northbound Dwight.exit.eastbound" probability="2.67"/>
  <route id="Heinz.westbound.1" edges="Heinz.westbound.outer Heinz.westbound Grayson.northbound Dwight.northbound Dwight.exit.northbound" probability="23.99"/>
  <route id="Heinz.westbound.2" edges="Heinz.westbound.outer Heinz.westbound Grayson.northbound Dwight.northbound Dwight.exit.westbound" probability="3.02"/>
  <route id="Heinz.westbound.3" edges="Heinz.westbound.outer Heinz.westbound Grayson.northbound Grayson.exit.eastbound" probability="0.61"/>
  <route id="Heinz.westbound.4" edges="Heinz.westbound.outer Heinz.westbound Grayson.northbound Grayson.exit.westbound" probability="0.52"/>
  <route id="Heinz.westbound.5" edges="Heinz.westbound.outer Heinz.westbound Ashby.southbound Ashby.exit.westbound" probability="2.58"/>
  <route id="Heinz.westbound.6" edges="Heinz.westbound.outer Heinz.westbound Ashby.southbound Ashby.exit.southbound" probability="23.26"/>
  <route id="Heinz.westbound.7" edges="Heinz.westbound.outer Heinz.westbound Ashby.southbound Ashby.exit.eastbound" probability="2.76"/>
  <route id="Heinz.westbound.8" edges="Heinz.westbound.outer Heinz.westbound Heinz.exit.westbound" probability="50.60"/>
</routeDistribution>
<flow id="Heinz.westbound" type="car" route="Heinz.westbound" begin="0" end="3600" period="exp(0.03056)" departLane="best" departSpeed="max"/>
<routeDistribution id="Grayson.eastbound">
  <route id="Grayson.eastbound.0" edges="Grayson.eastbound.outer Grayson.eastbound Heinz.southbound Ashby.southbound Ashby.exit.westbound" probability="1.74"/>
  <route id="Grayson.eastbound.1" edges="Grayson.eastbound.outer Grayson.eastbound Heinz.southbound Ashby.southbound Ashby.exit.southbound" probability="15.65"/>
  <route id="Grayson.eastbound.2" edges="Grayson.eastbound.outer Grayson.eastbound Heinz.southbound Ashby.southbound Ashby.exit.eastbound" probability="1.86"/>
  <route id="Grayson.eastbound.3" edges="Grayson.eastbound.outer Grayson.eastbound Heinz.southbound Heinz.exit.westbound" probability="0.80"/>
  <route id="Grayson.eastbound.4" edges="Grayson.eastbound.outer Grayson.eastbound Heinz.southbound Heinz.exit.eastbound" probability="0.75"/>
  <route id="Grayson.eastbound.5" edges="Grayson.eastbound.outer Grayson.eastbound Dwight.northbound Dwight.exit.eastbound" probability="2.23"/>
  <route id="Grayson.eastbound.6" edges="Grayson.eastbound.outer Grayson.eastbound Dwight.northbound Dwight.exit.northbound" probability="20.05"/>
  <route id="Grayson.eastbound.7" edges="Grayson.eastbound.outer Grayson.eastbound Dwight.northbound Dwight.exit.westbound" probability="2.52"/>
  <route id="Grayson.eastbound.8" edges="Grayson.eastbound.outer Grayson.eastbound Grayson.exit.eastbound" probability="34.40"/>
</routeDistribution>
<flow id="Grayson.eastbound" type="car" route="Grayson.eastbound" begin="0" end="3600" period="exp(0.02222)" departLane="best" departSpeed="max"/>
<routeDistribution id="Grayson.westbound">
  <route id="Grayson.westbound.0" edges="Grayson.westbound.outer Grayson.westbound Dwight.northbound Dwight.exit.eastbound" probability="1.67"/>
  <route id="Grayson.westbound.1" edges="Grayson.westbound.outer Grayson.westbound Dwight.northbound Dwight.exit.northbound" probability="15.04"/>
  <route id="Grayson.westbound.2" edges="Grayson.westbound.outer Grayson.westbound Dwight.northbound Dwight.exit.westbound" probability="1.89"/>
  <route id="Grayson.westbound.3" edges="Grayson.westbound.outer Grayson.westbound Heinz.southbound Ashby.southbound Ashby.exit.westbound" probability="1.30"/>
  <route id="Grayson.westbound.4" edges="Grayson.westbound.outer Grayson.westbound Heinz.southbound Ashby.southbound Ashby.exit.southbound" probability="11.74"/>
  <route id="Grayson.westbound.5" edges="Grayson.westbound.outer Grayson.westbound Heinz.southbound Ashby.southbound Ashby.exit.eastbound" probability="1.39"/>
  <route id="Grayson.westbound.6" edges="Grayson.westbound.outer Grayson.westbound Heinz.southbound Heinz.exit.westbound" probability="0.60"/>
  <route id="Grayson.westbound.7" edges="Grayson.westbound.outer Grayson.westbound Heinz.southbound Heinz.exit.eastbound" probability="0.56"/>
  <route id="Grayson.westbound.8" edges="Grayson.westbound.outer Grayson.westbound Grayson.exit.westbound" probability="25.80"/>
</routeDistribution>
<flow id="Grayson.westbound" type="car" route="Grayson.westbound" begin="0" end="3600" period="exp(0.01667)" departLane="best" departSpeed="max"/>
<routeDistribution id="Dwight.southbound">
  <route id="Dwight.southbound.0" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.westbound" probability="55.18"/>
  <route id="Dwight.southbound.1" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.southbound" probability="496.58"/>
  <route id="Dwight.southbound.2" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.eastbound" probability="58.85"/>
  <route id="Dwight.southbound.3" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Heinz.southbound Heinz.exit.westbound" probability="25.44"/>
  <route id="Dwight.southbound.4" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Heinz.southbound Heinz.exit.eastbound" probability="23.85"/>
  <route id="Dwight.southbound.5" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Grayson.exit.westbound" probability="13.47"/>
  <route id="Dwight.southbound.6" edges="Dwight.southbound.outer Dwight.southbound Grayson.southbound Grayson.exit.eastbound" probability="16.63"/>
  <route id="Dwight.southbound.7" edges="Dwight.southbound.outer Dwight.southbound Dwight.exit.westbound" probability="60.00"/>
  <route id="Dwight.southbound.8" edges="Dwight.southbound.outer Dwight.southbound Dwight.exit.eastbound" probability="80.00"/>
</routeDistribution>
<flow id="Dwight.southbound" type="car" route="Dwight.southbound" begin="0" end="3600" period="exp(0.23056)" departLane="best" departSpeed="max"/>
<routeDistribution id="Dwight.eastbound">
  <route id="Dwight.eastbound.0" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.westbound" probability="6.27"/>
  <route id="Dwight.eastbound.1" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.southbound" probability="56.42"/>
  <route id="Dwight.eastbound.2" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.eastbound" probability="6.69"/>
  <route id="Dwight.eastbound.3" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Heinz.southbound Heinz.exit.westbound" probability="2.89"/>
  <route id="Dwight.eastbound.4" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Heinz.southbound Heinz.exit.eastbound" probability="2.71"/>
  <route id="Dwight.eastbound.5" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Grayson.exit.westbound" probability="1.53"/>
  <route id="Dwight.eastbound.6" edges="Dwight.eastbound.outer Dwight.eastbound Grayson.southbound Grayson.exit.eastbound" probability="1.89"/>
  <route id="Dwight.eastbound.7" edges="Dwight.eastbound.outer Dwight.eastbound Dwight.exit.eastbound" probability="481.60"/>
  <route id="Dwight.eastbound.8" edges="Dwight.eastbound.outer Dwight.eastbound Dwight.exit.northbound" probability="50.00"/>
</routeDistribution>
<flow id="Dwight.eastbound" type="car" route="Dwight.eastbound" begin="0" end="3600" period="exp(0.16944)" departLane="best" departSpeed="max"/>
<routeDistribution id="Dwight.westbound">
  <route id="Dwight.westbound.0" edges="Dwight.westbound.outer Dwight.westbound Dwight.exit.northbound" probability="47.00"/>
  <route id="Dwight.westbound.1" edges="Dwight.westbound.outer Dwight.westbound Dwight.exit.westbound" probability="423.00"/>
  <route id="Dwight.westbound.2" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.westbound" probability="4.80"/>
  <route id="Dwight.westbound.3" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.southbound" probability="43.18"/>
  <route id="Dwight.westbound.4" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Heinz.southbound Ashby.southbound Ashby.exit.eastbound" probability="5.12"/>
  <route id="Dwight.westbound.5" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Heinz.southbound Heinz.exit.westbound" probability="2.21"/>
  <route id="Dwight.westbound.6" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Heinz.southbound Heinz.exit.eastbound" probability="2.07"/>
  <route id="Dwight.westbound.7" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Grayson.exit.westbound" probability="1.17"/>
  <route id="Dwight.westbound.8" edges="Dwight.westbound.outer Dwight.westbound Grayson.southbound Grayson.exit.eastbound" probability="1.45"/>
</routeDistribution>
<flow id="Dwight.westbound" type="car" route="Dwight.westbound" begin="0" end="3600" period="exp(0.14722)" departLane="best" departSpeed="max"/>
</routes>
