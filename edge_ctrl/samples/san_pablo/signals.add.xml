<additional>
<tlLogic id="Ashby" type="static" programID="tuned" offset="3">
  <phase duration="7" minDur="7" maxDur="60" state="rrrGrrrGrrrrrrrr"/>
  <phase duration="3" state="rrryrrryrrrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrrrr"/>
  <phase duration="31" minDur="12" maxDur="60" state="GGGrGGGrrrrrrrrr"/>
  <phase duration="3" state="yyyryyyrrrrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrrrr"/>
  <phase duration="7" minDur="7" maxDur="60" state="rrrrrrrrrrrGrrrG"/>
  <phase duration="3" state="rrrrrrrrrrryrrry"/>
  <phase duration="1" state="rrrrrrrrrrrrrrrr"/>
  <phase duration="19" minDur="12" maxDur="60" state="rrrrrrrrGGGrGGGr"/>
  <phase duration="3" state="rrrrrrrryyyryyyr"/>
  <phase duration="1" state="rrrrrrrrrrrrrrrr"/></tlLogic>
<tlLogic id="Heinz" type="static" programID="tuned" offset="11">
  <phase duration="60" minDur="12" maxDur="60" state="GGGgGGGgrrrrrr"/>
  <phase duration="3" state="yyyyyyyyrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/>
  <phase duration="12" minDur="12" maxDur="60" state="rrrrrrrrGgGGgG"/>
  <phase duration="3" state="rrrrrrrryyyyyy"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/></tlLogic>
<tlLogic id="Grayson" type="static" programID="tuned" offset="35">
  <phase duration="60" minDur="12" maxDur="60" state="GGGgGGGgrrrrrr"/>
  <phase duration="3" state="yyyyyyyyrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/>
  <phase duration="12" minDur="12" maxDur="60" state="rrrrrrrrGgGGgG"/>
  <phase duration="3" state="rrrrrrrryyyyyy"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/></tlLogic>
<tlLogic id="Dwight" type="static" programID="tuned" offset="18">
  <phase duration="9" minDur="7" maxDur="60" state="rrrGrrrGrrrrrr"/>
  <phase duration="3" state="rrryrrryrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/>
  <phase duration="29" minDur="12" maxDur="60" state="GGGrGGGrrrrrrr"/>
  <phase duration="3" state="yyyryyyrrrrrrr"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/>
  <phase duration="30" minDur="12" maxDur="60" state="rrrrrrrrGGgGGg"/>
  <phase duration="3" state="rrrrrrrryyyyyy"/>
  <phase duration="1" state="rrrrrrrrrrrrrr"/></tlLogic>
</additional>
