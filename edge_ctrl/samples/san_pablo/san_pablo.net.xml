<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://sumo.dlr.de/xsd/net_file.xsd">

    <location netOffset="450.00,500.00" convBoundary="0.00,0.00,900.00,2060.00" origBoundary="-450.00,-500.00,450.00,1560.00" projParameter="!"/>

    <edge id=":Ashby_0" function="internal">
        <lane id=":Ashby_0_0" index="0" speed="7.33" length="11.73" shape="442.00,513.60 441.65,509.75 440.60,507.00 438.85,505.35 436.40,504.80"/>
    </edge>
    <edge id=":Ashby_1" function="internal">
        <lane id=":Ashby_1_0" index="0" speed="12.50" length="27.43" shape="442.00,513.60 442.50,504.98 443.60,498.61 444.70,492.94 445.20,486.40"/>
        <lane id=":Ashby_1_1" index="1" speed="12.50" length="27.43" shape="445.20,513.60 445.70,504.98 446.80,498.61 447.90,492.94 448.40,486.40"/>
    </edge>
    <edge id=":Ashby_3" function="internal">
        <lane id=":Ashby_3_0" index="0" speed="10.36" length="24.51" shape="448.40,513.60 449.35,506.95 452.20,502.20 456.95,499.35 463.60,498.40"/>
    </edge>
    <edge id=":Ashby_4" function="internal">
        <lane id=":Ashby_4_0" index="0" speed="6.51" length="9.03" shape="463.60,508.00 461.15,508.35 459.40,509.40 458.35,511.15 458.00,513.60"/>
    </edge>
    <edge id=":Ashby_5" function="internal">
        <lane id=":Ashby_5_0" index="0" speed="12.50" length="27.43" shape="463.60,508.00 454.98,507.50 448.61,506.40 442.94,505.30 436.40,504.80"/>
        <lane id=":Ashby_5_1" index="1" speed="12.50" length="27.43" shape="463.60,504.80 454.98,504.30 448.61,503.20 442.94,502.10 436.40,501.60"/>
    </edge>
    <edge id=":Ashby_7" function="internal">
        <lane id=":Ashby_7_0" index="0" speed="10.36" length="24.51" shape="463.60,501.60 456.95,500.65 452.20,497.80 449.35,493.05 448.40,486.40"/>
    </edge>
    <edge id=":Ashby_8" function="internal">
        <lane id=":Ashby_8_0" index="0" speed="7.33" length="11.73" shape="458.00,486.40 458.35,490.25 459.40,493.00 461.15,494.65 463.60,495.20"/>
    </edge>
    <edge id=":Ashby_9" function="internal">
        <lane id=":Ashby_9_0" index="0" speed="12.50" length="27.20" shape="458.00,486.40 458.00,513.60"/>
        <lane id=":Ashby_9_1" index="1" speed="12.50" length="27.20" shape="454.80,486.40 454.80,513.60"/>
    </edge>
    <edge id=":Ashby_11" function="internal">
        <lane id=":Ashby_11_0" index="0" speed="10.36" length="24.51" shape="451.60,486.40 450.65,493.05 447.80,497.80 443.05,500.65 436.40,501.60"/>
    </edge>
    <edge id=":Ashby_12" function="internal">
        <lane id=":Ashby_12_0" index="0" speed="7.33" length="11.73" shape="436.40,492.00 440.25,491.65 443.00,490.60 444.65,488.85 445.20,486.40"/>
    </edge>
    <edge id=":Ashby_13" function="internal">
        <lane id=":Ashby_13_0" index="0" speed="12.50" length="27.43" shape="436.40,492.00 445.02,492.50 451.39,493.60 457.06,494.70 463.60,495.20"/>
        <lane id=":Ashby_13_1" index="1" speed="12.50" length="27.43" shape="436.40,495.20 445.02,495.70 451.39,496.80 457.06,497.90 463.60,498.40"/>
    </edge>
    <edge id=":Ashby_15" function="internal">
        <lane id=":Ashby_15_0" index="0" speed="10.88" length="27.14" shape="436.40,498.40 444.45,499.35 450.20,502.20 453.65,506.95 454.80,513.60"/>
    </edge>
    <edge id=":Ashby.eastbound.signal_0" function="internal">
        <lane id=":Ashby.eastbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="200.00,492.00 200.00,492.00"/>
        <lane id=":Ashby.eastbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="200.00,495.20 200.00,495.20"/>
        <lane id=":Ashby.eastbound.signal_0_2" index="2" speed="12.50" length="0.10" shape="200.00,498.40 200.00,498.40"/>
    </edge>
    <edge id=":Ashby.northbound.signal_0" function="internal">
        <lane id=":Ashby.northbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="458.00,200.00 458.00,200.00"/>
        <lane id=":Ashby.northbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="454.80,200.00 454.80,200.00"/>
        <lane id=":Ashby.northbound.signal_0_2" index="2" speed="12.50" length="0.10" shape="451.60,200.00 451.60,200.00"/>
    </edge>
    <edge id=":Ashby.westbound.signal_0" function="internal">
        <lane id=":Ashby.westbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="700.00,508.00 700.00,508.00"/>
        <lane id=":Ashby.westbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="700.00,504.80 700.00,504.80"/>
        <lane id=":Ashby.westbound.signal_0_2" index="2" speed="12.50" length="0.10" shape="700.00,501.60 700.00,501.60"/>
    </edge>
    <edge id=":Dwight_0" function="internal">
        <lane id=":Dwight_0_0" index="0" speed="7.33" length="11.73" shape="442.00,1570.40 441.65,1566.55 440.60,1563.80 438.85,1562.15 436.40,1561.60"/>
    </edge>
    <edge id=":Dwight_1" function="internal">
        <lane id=":Dwight_1_0" index="0" speed="12.50" length="20.80" shape="442.00,1570.40 442.00,1549.60"/>
        <lane id=":Dwight_1_1" index="1" speed="12.50" length="20.80" shape="445.20,1570.40 445.20,1549.60"/>
    </edge>
    <edge id=":Dwight_3" function="internal">
        <lane id=":Dwight_3_0" index="0" speed="9.84" length="21.99" shape="448.40,1570.40 449.35,1565.15 452.20,1561.40 456.95,1559.15 463.60,1558.40"/>
    </edge>
    <edge id=":Dwight_4" function="internal">
        <lane id=":Dwight_4_0" index="0" speed="7.33" length="11.73" shape="463.60,1564.80 459.75,1565.15 457.00,1566.20 455.35,1567.95 454.80,1570.40"/>
    </edge>
    <edge id=":Dwight_5" function="internal">
        <lane id=":Dwight_5_0" index="0" speed="12.50" length="27.41" shape="463.60,1564.80 455.83,1564.30 448.12,1563.20 441.35,1562.10 436.40,1561.60"/>
    </edge>
    <edge id=":Dwight_6" function="internal">
        <lane id=":Dwight_6_0" index="0" speed="10.41" length="12.24" shape="463.60,1561.60 455.55,1560.85 451.68,1559.33"/>
    </edge>
    <edge id=":Dwight_14" function="internal">
        <lane id=":Dwight_14_0" index="0" speed="10.41" length="12.48" shape="451.68,1559.33 449.80,1558.60 446.35,1554.85 445.20,1549.60"/>
    </edge>
    <edge id=":Dwight_7" function="internal">
        <lane id=":Dwight_7_0" index="0" speed="7.33" length="11.73" shape="458.00,1549.60 458.35,1553.45 459.40,1556.20 461.15,1557.85 463.60,1558.40"/>
    </edge>
    <edge id=":Dwight_8" function="internal">
        <lane id=":Dwight_8_0" index="0" speed="12.50" length="21.12" shape="458.00,1549.60 457.50,1555.88 456.40,1560.20 455.30,1564.41 454.80,1570.40"/>
        <lane id=":Dwight_8_1" index="1" speed="12.50" length="21.12" shape="454.80,1549.60 454.30,1555.88 453.20,1560.20 452.10,1564.41 451.60,1570.40"/>
    </edge>
    <edge id=":Dwight_10" function="internal">
        <lane id=":Dwight_10_0" index="0" speed="9.84" length="21.99" shape="451.60,1549.60 450.65,1554.85 447.80,1558.60 443.05,1560.85 436.40,1561.60"/>
    </edge>
    <edge id=":Dwight_11" function="internal">
        <lane id=":Dwight_11_0" index="0" speed="6.51" length="9.03" shape="436.40,1555.20 438.85,1554.85 440.60,1553.80 441.65,1552.05 442.00,1549.60"/>
    </edge>
    <edge id=":Dwight_12" function="internal">
        <lane id=":Dwight_12_0" index="0" speed="12.50" length="27.41" shape="436.40,1555.20 444.17,1555.70 451.88,1556.80 458.65,1557.90 463.60,1558.40"/>
    </edge>
    <edge id=":Dwight_13" function="internal">
        <lane id=":Dwight_13_0" index="0" speed="9.84" length="8.98" shape="436.40,1558.40 443.05,1559.15 445.12,1560.13"/>
    </edge>
    <edge id=":Dwight_15" function="internal">
        <lane id=":Dwight_15_0" index="0" speed="9.84" length="13.01" shape="445.12,1560.13 447.80,1561.40 450.65,1565.15 451.60,1570.40"/>
    </edge>
    <edge id=":Dwight.eastbound.signal_0" function="internal">
        <lane id=":Dwight.eastbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="200.00,1555.20 200.00,1555.20"/>
        <lane id=":Dwight.eastbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="200.00,1558.40 200.00,1558.40"/>
    </edge>
    <edge id=":Dwight.southbound.signal_0" function="internal">
        <lane id=":Dwight.southbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="442.00,1860.00 442.00,1860.00"/>
        <lane id=":Dwight.southbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="445.20,1860.00 445.20,1860.00"/>
        <lane id=":Dwight.southbound.signal_0_2" index="2" speed="12.50" length="0.10" shape="448.40,1860.00 448.40,1860.00"/>
    </edge>
    <edge id=":Dwight.westbound.signal_0" function="internal">
        <lane id=":Dwight.westbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="700.00,1564.80 700.00,1564.80"/>
        <lane id=":Dwight.westbound.signal_0_1" index="1" speed="12.50" length="0.10" shape="700.00,1561.60 700.00,1561.60"/>
    </edge>
    <edge id=":Grayson_0" function="internal">
        <lane id=":Grayson_0_0" index="0" speed="6.51" length="9.03" shape="442.00,1007.20 441.65,1004.75 440.60,1003.00 438.85,1001.95 436.40,1001.60"/>
    </edge>
    <edge id=":Grayson_1" function="internal">
        <lane id=":Grayson_1_0" index="0" speed="12.50" length="14.40" shape="442.00,1007.20 442.00,992.80"/>
        <lane id=":Grayson_1_1" index="1" speed="12.50" length="14.40" shape="445.20,1007.20 445.20,992.80"/>
    </edge>
    <edge id=":Grayson_3" function="internal">
        <lane id=":Grayson_3_0" index="0" speed="9.32" length="7.76" shape="448.40,1007.20 449.35,1003.35 452.08,1000.72"/>
    </edge>
    <edge id=":Grayson_14" function="internal">
        <lane id=":Grayson_14_0" index="0" speed="9.32" length="11.87" shape="452.08,1000.72 452.20,1000.60 456.95,998.95 463.60,998.40"/>
    </edge>
    <edge id=":Grayson_4" function="internal">
        <lane id=":Grayson_4_0" index="0" speed="6.51" length="9.03" shape="463.60,1001.60 461.15,1001.95 459.40,1003.00 458.35,1004.75 458.00,1007.20"/>
    </edge>
    <edge id=":Grayson_5" function="internal">
        <lane id=":Grayson_5_0" index="0" speed="12.50" length="27.20" shape="463.60,1001.60 436.40,1001.60"/>
    </edge>
    <edge id=":Grayson_6" function="internal">
        <lane id=":Grayson_6_0" index="0" speed="9.71" length="8.47" shape="463.60,1001.60 457.86,1000.84 455.31,1000.00"/>
    </edge>
    <edge id=":Grayson_15" function="internal">
        <lane id=":Grayson_15_0" index="0" speed="9.71" length="12.92" shape="455.31,1000.00 451.85,998.85 447.12,996.03 445.20,992.80"/>
    </edge>
    <edge id=":Grayson_7" function="internal">
        <lane id=":Grayson_7_0" index="0" speed="6.51" length="9.03" shape="458.00,992.80 458.35,995.25 459.40,997.00 461.15,998.05 463.60,998.40"/>
    </edge>
    <edge id=":Grayson_8" function="internal">
        <lane id=":Grayson_8_0" index="0" speed="12.50" length="14.40" shape="458.00,992.80 458.00,1007.20"/>
        <lane id=":Grayson_8_1" index="1" speed="12.50" length="14.40" shape="454.80,992.80 454.80,1007.20"/>
    </edge>
    <edge id=":Grayson_10" function="internal">
        <lane id=":Grayson_10_0" index="0" speed="9.32" length="7.76" shape="451.60,992.80 450.65,996.65 447.92,999.28"/>
    </edge>
    <edge id=":Grayson_16" function="internal">
        <lane id=":Grayson_16_0" index="0" speed="9.32" length="11.87" shape="447.92,999.28 447.80,999.40 443.05,1001.05 436.40,1001.60"/>
    </edge>
    <edge id=":Grayson_11" function="internal">
        <lane id=":Grayson_11_0" index="0" speed="6.51" length="9.03" shape="436.40,998.40 438.85,998.05 440.60,997.00 441.65,995.25 442.00,992.80"/>
    </edge>
    <edge id=":Grayson_12" function="internal">
        <lane id=":Grayson_12_0" index="0" speed="12.50" length="27.20" shape="436.40,998.40 463.60,998.40"/>
    </edge>
    <edge id=":Grayson_13" function="internal">
        <lane id=":Grayson_13_0" index="0" speed="9.71" length="8.47" shape="436.40,998.40 442.14,999.16 444.69,1000.00"/>
    </edge>
    <edge id=":Grayson_17" function="internal">
        <lane id=":Grayson_17_0" index="0" speed="9.71" length="12.92" shape="444.69,1000.00 448.15,1001.15 452.88,1003.97 454.80,1007.20"/>
    </edge>
    <edge id=":Grayson.eastbound.signal_0" function="internal">
        <lane id=":Grayson.eastbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="300.00,998.40 300.00,998.40"/>
    </edge>
    <edge id=":Grayson.westbound.signal_0" function="internal">
        <lane id=":Grayson.westbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="600.00,1001.60 600.00,1001.60"/>
    </edge>
    <edge id=":Heinz_0" function="internal">
        <lane id=":Heinz_0_0" index="0" speed="6.51" length="9.03" shape="442.00,787.20 441.65,784.75 440.60,783.00 438.85,781.95 436.40,781.60"/>
    </edge>
    <edge id=":Heinz_1" function="internal">
        <lane id=":Heinz_1_0" index="0" speed="12.50" length="14.40" shape="442.00,787.20 442.00,772.80"/>
        <lane id=":Heinz_1_1" index="1" speed="12.50" length="14.40" shape="445.20,787.20 445.20,772.80"/>
    </edge>
    <edge id=":Heinz_3" function="internal">
        <lane id=":Heinz_3_0" index="0" speed="9.32" length="7.76" shape="448.40,787.20 449.35,783.35 452.08,780.72"/>
    </edge>
    <edge id=":Heinz_14" function="internal">
        <lane id=":Heinz_14_0" index="0" speed="9.32" length="11.87" shape="452.08,780.72 452.20,780.60 456.95,778.95 463.60,778.40"/>
    </edge>
    <edge id=":Heinz_4" function="internal">
        <lane id=":Heinz_4_0" index="0" speed="6.51" length="9.03" shape="463.60,781.60 461.15,781.95 459.40,783.00 458.35,784.75 458.00,787.20"/>
    </edge>
    <edge id=":Heinz_5" function="internal">
        <lane id=":Heinz_5_0" index="0" speed="12.50" length="27.20" shape="463.60,781.60 436.40,781.60"/>
    </edge>
    <edge id=":Heinz_6" function="internal">
        <lane id=":Heinz_6_0" index="0" speed="9.71" length="8.47" shape="463.60,781.60 457.86,780.84 455.31,780.00"/>
    </edge>
    <edge id=":Heinz_15" function="internal">
        <lane id=":Heinz_15_0" index="0" speed="9.71" length="12.92" shape="455.31,780.00 451.85,778.85 447.12,776.03 445.20,772.80"/>
    </edge>
    <edge id=":Heinz_7" function="internal">
        <lane id=":Heinz_7_0" index="0" speed="6.51" length="9.03" shape="458.00,772.80 458.35,775.25 459.40,777.00 461.15,778.05 463.60,778.40"/>
    </edge>
    <edge id=":Heinz_8" function="internal">
        <lane id=":Heinz_8_0" index="0" speed="12.50" length="14.40" shape="458.00,772.80 458.00,787.20"/>
        <lane id=":Heinz_8_1" index="1" speed="12.50" length="14.40" shape="454.80,772.80 454.80,787.20"/>
    </edge>
    <edge id=":Heinz_10" function="internal">
        <lane id=":Heinz_10_0" index="0" speed="9.32" length="7.76" shape="451.60,772.80 450.65,776.65 447.92,779.28"/>
    </edge>
    <edge id=":Heinz_16" function="internal">
        <lane id=":Heinz_16_0" index="0" speed="9.32" length="11.87" shape="447.92,779.28 447.80,779.40 443.05,781.05 436.40,781.60"/>
    </edge>
    <edge id=":Heinz_11" function="internal">
        <lane id=":Heinz_11_0" index="0" speed="6.51" length="9.03" shape="436.40,778.40 438.85,778.05 440.60,777.00 441.65,775.25 442.00,772.80"/>
    </edge>
    <edge id=":Heinz_12" function="internal">
        <lane id=":Heinz_12_0" index="0" speed="12.50" length="27.20" shape="436.40,778.40 463.60,778.40"/>
    </edge>
    <edge id=":Heinz_13" function="internal">
        <lane id=":Heinz_13_0" index="0" speed="9.71" length="8.47" shape="436.40,778.40 442.14,779.16 444.69,780.00"/>
    </edge>
    <edge id=":Heinz_17" function="internal">
        <lane id=":Heinz_17_0" index="0" speed="9.71" length="12.92" shape="444.69,780.00 448.15,781.15 452.88,783.97 454.80,787.20"/>
    </edge>
    <edge id=":Heinz.eastbound.signal_0" function="internal">
        <lane id=":Heinz.eastbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="300.00,778.40 300.00,778.40"/>
    </edge>
    <edge id=":Heinz.westbound.signal_0" function="internal">
        <lane id=":Heinz.westbound.signal_0_0" index="0" speed="12.50" length="0.10" shape="600.00,781.60 600.00,781.60"/>
    </edge>

    <edge id="Ashby.eastbound" from="Ashby.eastbound.signal" to="Ashby" priority="-1">
        <lane id="Ashby.eastbound_0" index="0" speed="12.50" length="236.40" shape="200.00,492.00 436.40,492.00"/>
        <lane id="Ashby.eastbound_1" index="1" speed="12.50" length="236.40" shape="200.00,495.20 436.40,495.20"/>
        <lane id="Ashby.eastbound_2" index="2" speed="12.50" length="236.40" shape="200.00,498.40 436.40,498.40"/>
    </edge>
    <edge id="Ashby.eastbound.outer" from="Ashby.eastbound.start" to="Ashby.eastbound.signal" priority="-1">
        <lane id="Ashby.eastbound.outer_0" index="0" speed="12.50" length="200.00" shape="0.00,492.00 200.00,492.00"/>
        <lane id="Ashby.eastbound.outer_1" index="1" speed="12.50" length="200.00" shape="0.00,495.20 200.00,495.20"/>
        <lane id="Ashby.eastbound.outer_2" index="2" speed="12.50" length="200.00" shape="0.00,498.40 200.00,498.40"/>
    </edge>
    <edge id="Ashby.exit.eastbound" from="Ashby" to="Ashby.westbound.end" priority="-1">
        <lane id="Ashby.exit.eastbound_0" index="0" speed="12.50" length="216.40" shape="463.60,495.20 680.00,495.20"/>
        <lane id="Ashby.exit.eastbound_1" index="1" speed="12.50" length="216.40" shape="463.60,498.40 680.00,498.40"/>
    </edge>
    <edge id="Ashby.exit.southbound" from="Ashby" to="Ashby.northbound.end" priority="-1">
        <lane id="Ashby.exit.southbound_0" index="0" speed="12.50" length="266.40" shape="445.20,486.40 445.20,220.00"/>
        <lane id="Ashby.exit.southbound_1" index="1" speed="12.50" length="266.40" shape="448.40,486.40 448.40,220.00"/>
    </edge>
    <edge id="Ashby.exit.westbound" from="Ashby" to="Ashby.eastbound.end" priority="-1">
        <lane id="Ashby.exit.westbound_0" index="0" speed="12.50" length="216.40" shape="436.40,504.80 220.00,504.80"/>
        <lane id="Ashby.exit.westbound_1" index="1" speed="12.50" length="216.40" shape="436.40,501.60 220.00,501.60"/>
    </edge>
    <edge id="Ashby.northbound" from="Ashby.northbound.signal" to="Ashby" priority="-1">
        <lane id="Ashby.northbound_0" index="0" speed="12.50" length="286.40" shape="458.00,200.00 458.00,486.40"/>
        <lane id="Ashby.northbound_1" index="1" speed="12.50" length="286.40" shape="454.80,200.00 454.80,486.40"/>
        <lane id="Ashby.northbound_2" index="2" speed="12.50" length="286.40" shape="451.60,200.00 451.60,486.40"/>
    </edge>
    <edge id="Ashby.northbound.outer" from="Ashby.northbound.start" to="Ashby.northbound.signal" priority="-1">
        <lane id="Ashby.northbound.outer_0" index="0" speed="12.50" length="200.00" shape="458.00,0.00 458.00,200.00"/>
        <lane id="Ashby.northbound.outer_1" index="1" speed="12.50" length="200.00" shape="454.80,0.00 454.80,200.00"/>
        <lane id="Ashby.northbound.outer_2" index="2" speed="12.50" length="200.00" shape="451.60,0.00 451.60,200.00"/>
    </edge>
    <edge id="Ashby.southbound" from="Heinz" to="Ashby" priority="-1">
        <lane id="Ashby.southbound_0" index="0" speed="12.50" length="259.20" shape="442.00,772.80 442.00,513.60"/>
        <lane id="Ashby.southbound_1" index="1" speed="12.50" length="259.20" shape="445.20,772.80 445.20,513.60"/>
        <lane id="Ashby.southbound_2" index="2" speed="12.50" length="259.20" shape="448.40,772.80 448.40,513.60"/>
    </edge>
    <edge id="Ashby.westbound" from="Ashby.westbound.signal" to="Ashby" priority="-1">
        <lane id="Ashby.westbound_0" index="0" speed="12.50" length="236.40" shape="700.00,508.00 463.60,508.00"/>
        <lane id="Ashby.westbound_1" index="1" speed="12.50" length="236.40" shape="700.00,504.80 463.60,504.80"/>
        <lane id="Ashby.westbound_2" index="2" speed="12.50" length="236.40" shape="700.00,501.60 463.60,501.60"/>
    </edge>
    <edge id="Ashby.westbound.outer" from="Ashby.westbound.start" to="Ashby.westbound.signal" priority="-1">
        <lane id="Ashby.westbound.outer_0" index="0" speed="12.50" length="200.00" shape="900.00,508.00 700.00,508.00"/>
        <lane id="Ashby.westbound.outer_1" index="1" speed="12.50" length="200.00" shape="900.00,504.80 700.00,504.80"/>
        <lane id="Ashby.westbound.outer_2" index="2" speed="12.50" length="200.00" shape="900.00,501.60 700.00,501.60"/>
    </edge>
    <edge id="Dwight.eastbound" from="Dwight.eastbound.signal" to="Dwight" priority="-1">
        <lane id="Dwight.eastbound_0" index="0" speed="12.50" length="236.40" shape="200.00,1555.20 436.40,1555.20"/>
        <lane id="Dwight.eastbound_1" index="1" speed="12.50" length="236.40" shape="200.00,1558.40 436.40,1558.40"/>
    </edge>
    <edge id="Dwight.eastbound.outer" from="Dwight.eastbound.start" to="Dwight.eastbound.signal" priority="-1">
        <lane id="Dwight.eastbound.outer_0" index="0" speed="12.50" length="200.00" shape="0.00,1555.20 200.00,1555.20"/>
        <lane id="Dwight.eastbound.outer_1" index="1" speed="12.50" length="200.00" shape="0.00,1558.40 200.00,1558.40"/>
    </edge>
    <edge id="Dwight.exit.eastbound" from="Dwight" to="Dwight.westbound.end" priority="-1">
        <lane id="Dwight.exit.eastbound_0" index="0" speed="12.50" length="216.40" shape="463.60,1558.40 680.00,1558.40"/>
    </edge>
    <edge id="Dwight.exit.northbound" from="Dwight" to="Dwight.southbound.end" priority="-1">
        <lane id="Dwight.exit.northbound_0" index="0" speed="12.50" length="269.60" shape="454.80,1570.40 454.80,1840.00"/>
        <lane id="Dwight.exit.northbound_1" index="1" speed="12.50" length="269.60" shape="451.60,1570.40 451.60,1840.00"/>
    </edge>
    <edge id="Dwight.exit.westbound" from="Dwight" to="Dwight.eastbound.end" priority="-1">
        <lane id="Dwight.exit.westbound_0" index="0" speed="12.50" length="216.40" shape="436.40,1561.60 220.00,1561.60"/>
    </edge>
    <edge id="Dwight.northbound" from="Grayson" to="Dwight" priority="-1">
        <lane id="Dwight.northbound_0" index="0" speed="12.50" length="542.40" shape="458.00,1007.20 458.00,1549.60"/>
        <lane id="Dwight.northbound_1" index="1" speed="12.50" length="542.40" shape="454.80,1007.20 454.80,1549.60"/>
        <lane id="Dwight.northbound_2" index="2" speed="12.50" length="542.40" shape="451.60,1007.20 451.60,1549.60"/>
    </edge>
    <edge id="Dwight.southbound" from="Dwight.southbound.signal" to="Dwight" priority="-1">
        <lane id="Dwight.southbound_0" index="0" speed="12.50" length="289.60" shape="442.00,1860.00 442.00,1570.40"/>
        <lane id="Dwight.southbound_1" index="1" speed="12.50" length="289.60" shape="445.20,1860.00 445.20,1570.40"/>
        <lane id="Dwight.southbound_2" index="2" speed="12.50" length="289.60" shape="448.40,1860.00 448.40,1570.40"/>
    </edge>
    <edge id="Dwight.southbound.outer" from="Dwight.southbound.start" to="Dwight.southbound.signal" priority="-1">
        <lane id="Dwight.southbound.outer_0" index="0" speed="12.50" length="200.00" shape="442.00,2060.00 442.00,1860.00"/>
        <lane id="Dwight.southbound.outer_1" index="1" speed="12.50" length="200.00" shape="445.20,2060.00 445.20,1860.00"/>
        <lane id="Dwight.southbound.outer_2" index="2" speed="12.50" length="200.00" shape="448.40,2060.00 448.40,1860.00"/>
    </edge>
    <edge id="Dwight.westbound" from="Dwight.westbound.signal" to="Dwight" priority="-1">
        <lane id="Dwight.westbound_0" index="0" speed="12.50" length="236.40" shape="700.00,1564.80 463.60,1564.80"/>
        <lane id="Dwight.westbound_1" index="1" speed="12.50" length="236.40" shape="700.00,1561.60 463.60,1561.60"/>
    </edge>
    <edge id="Dwight.westbound.outer" from="Dwight.westbound.start" to="Dwight.westbound.signal" priority="-1">
        <lane id="Dwight.westbound.outer_0" index="0" speed="12.50" length="200.00" shape="900.00,1564.80 700.00,1564.80"/>
        <lane id="Dwight.westbound.outer_1" index="1" speed="12.50" length="200.00" shape="900.00,1561.60 700.00,1561.60"/>
    </edge>
    <edge id="Grayson.eastbound" from="Grayson.eastbound.signal" to="Grayson" priority="-1">
        <lane id="Grayson.eastbound_0" index="0" speed="12.50" length="136.40" shape="300.00,998.40 436.40,998.40"/>
    </edge>
    <edge id="Grayson.eastbound.outer" from="Grayson.eastbound.start" to="Grayson.eastbound.signal" priority="-1">
        <lane id="Grayson.eastbound.outer_0" index="0" speed="12.50" length="200.00" shape="100.00,998.40 300.00,998.40"/>
    </edge>
    <edge id="Grayson.exit.eastbound" from="Grayson" to="Grayson.westbound.end" priority="-1">
        <lane id="Grayson.exit.eastbound_0" index="0" speed="12.50" length="116.40" shape="463.60,998.40 580.00,998.40"/>
    </edge>
    <edge id="Grayson.exit.westbound" from="Grayson" to="Grayson.eastbound.end" priority="-1">
        <lane id="Grayson.exit.westbound_0" index="0" speed="12.50" length="116.40" shape="436.40,1001.60 320.00,1001.60"/>
    </edge>
    <edge id="Grayson.northbound" from="Heinz" to="Grayson" priority="-1">
        <lane id="Grayson.northbound_0" index="0" speed="12.50" length="205.60" shape="458.00,787.20 458.00,992.80"/>
        <lane id="Grayson.northbound_1" index="1" speed="12.50" length="205.60" shape="454.80,787.20 454.80,992.80"/>
        <lane id="Grayson.northbound_2" index="2" speed="12.50" length="205.60" shape="451.60,787.20 451.60,992.80"/>
    </edge>
    <edge id="Grayson.southbound" from="Dwight" to="Grayson" priority="-1">
        <lane id="Grayson.southbound_0" index="0" speed="12.50" length="542.40" shape="442.00,1549.60 442.00,1007.20"/>
        <lane id="Grayson.southbound_1" index="1" speed="12.50" length="542.40" shape="445.20,1549.60 445.20,1007.20"/>
        <lane id="Grayson.southbound_2" index="2" speed="12.50" length="542.40" shape="448.40,1549.60 448.40,1007.20"/>
    </edge>
    <edge id="Grayson.westbound" from="Grayson.westbound.signal" to="Grayson" priority="-1">
        <lane id="Grayson.westbound_0" index="0" speed="12.50" length="136.40" shape="600.00,1001.60 463.60,1001.60"/>
    </edge>
    <edge id="Grayson.westbound.outer" from="Grayson.westbound.start" to="Grayson.westbound.signal" priority="-1">
        <lane id="Grayson.westbound.outer_0" index="0" speed="12.50" length="200.00" shape="800.00,1001.60 600.00,1001.60"/>
    </edge>
    <edge id="Heinz.eastbound" from="Heinz.eastbound.signal" to="Heinz" priority="-1">
        <lane id="Heinz.eastbound_0" index="0" speed="12.50" length="136.40" shape="300.00,778.40 436.40,778.40"/>
    </edge>
    <edge id="Heinz.eastbound.outer" from="Heinz.eastbound.start" to="Heinz.eastbound.signal" priority="-1">
        <lane id="Heinz.eastbound.outer_0" index="0" speed="12.50" length="200.00" shape="100.00,778.40 300.00,778.40"/>
    </edge>
    <edge id="Heinz.exit.eastbound" from="Heinz" to="Heinz.westbound.end" priority="-1">
        <lane id="Heinz.exit.eastbound_0" index="0" speed="12.50" length="116.40" shape="463.60,778.40 580.00,778.40"/>
    </edge>
    <edge id="Heinz.exit.westbound" from="Heinz" to="Heinz.eastbound.end" priority="-1">
        <lane id="Heinz.exit.westbound_0" index="0" speed="12.50" length="116.40" shape="436.40,781.60 320.00,781.60"/>
    </edge>
    <edge id="Heinz.northbound" from="Ashby" to="Heinz" priority="-1">
        <lane id="Heinz.northbound_0" index="0" speed="12.50" length="259.20" shape="458.00,513.60 458.00,772.80"/>
        <lane id="Heinz.northbound_1" index="1" speed="12.50" length="259.20" shape="454.80,513.60 454.80,772.80"/>
        <lane id="Heinz.northbound_2" index="2" speed="12.50" length="259.20" shape="451.60,513.60 451.60,772.80"/>
    </edge>
    <edge id="Heinz.southbound" from="Grayson" to="Heinz" priority="-1">
        <lane id="Heinz.southbound_0" index="0" speed="12.50" length="205.60" shape="442.00,992.80 442.00,787.20"/>
        <lane id="Heinz.southbound_1" index="1" speed="12.50" length="205.60" shape="445.20,992.80 445.20,787.20"/>
        <lane id="Heinz.southbound_2" index="2" speed="12.50" length="205.60" shape="448.40,992.80 448.40,787.20"/>
    </edge>
    <edge id="Heinz.westbound" from="Heinz.westbound.signal" to="Heinz" priority="-1">
        <lane id="Heinz.westbound_0" index="0" speed="12.50" length="136.40" shape="600.00,781.60 463.60,781.60"/>
    </edge>
    <edge id="Heinz.westbound.outer" from="Heinz.westbound.start" to="Heinz.westbound.signal" priority="-1">
        <lane id="Heinz.westbound.outer_0" index="0" speed="12.50" length="200.00" shape="800.00,781.60 600.00,781.60"/>
    </edge>

    <tlLogic id="Ashby" type="static" programID="0" offset="3">
        <phase duration="7"  state="rrrGrrrGrrrrrrrr"/>
        <phase duration="3"  state="rrryrrryrrrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrrrr"/>
        <phase duration="31" state="GGGrGGGrrrrrrrrr"/>
        <phase duration="3"  state="yyyryyyrrrrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrrrr"/>
        <phase duration="7"  state="rrrrrrrrrrrGrrrG"/>
        <phase duration="3"  state="rrrrrrrrrrryrrry"/>
        <phase duration="1"  state="rrrrrrrrrrrrrrrr"/>
        <phase duration="19" state="rrrrrrrrGGGrGGGr"/>
        <phase duration="3"  state="rrrrrrrryyyryyyr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrrrr"/>
    </tlLogic>
    <tlLogic id="Ashby.eastbound.signal" type="static" programID="0" offset="26">
        <phase duration="48" state="GGG"/>
        <phase duration="3"  state="yyy"/>
        <phase duration="29" state="rrr"/>
    </tlLogic>
    <tlLogic id="Ashby.northbound.signal" type="static" programID="0" offset="57">
        <phase duration="48" state="GGG"/>
        <phase duration="3"  state="yyy"/>
        <phase duration="29" state="rrr"/>
    </tlLogic>
    <tlLogic id="Ashby.westbound.signal" type="static" programID="0" offset="26">
        <phase duration="48" state="GGG"/>
        <phase duration="3"  state="yyy"/>
        <phase duration="29" state="rrr"/>
    </tlLogic>
    <tlLogic id="Dwight" type="static" programID="0" offset="18">
        <phase duration="9"  state="rrrGrrrGrrrrrr"/>
        <phase duration="3"  state="rrryrrryrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
        <phase duration="29" state="GGGrGGGrrrrrrr"/>
        <phase duration="3"  state="yyyryyyrrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
        <phase duration="30" state="rrrrrrrrGGgGGg"/>
        <phase duration="3"  state="rrrrrrrryyyyyy"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
    </tlLogic>
    <tlLogic id="Dwight.eastbound.signal" type="static" programID="0" offset="28">
        <phase duration="48" state="GG"/>
        <phase duration="3"  state="yy"/>
        <phase duration="29" state="rr"/>
    </tlLogic>
    <tlLogic id="Dwight.southbound.signal" type="static" programID="0" offset="70">
        <phase duration="48" state="GGG"/>
        <phase duration="3"  state="yyy"/>
        <phase duration="29" state="rrr"/>
    </tlLogic>
    <tlLogic id="Dwight.westbound.signal" type="static" programID="0" offset="28">
        <phase duration="48" state="GG"/>
        <phase duration="3"  state="yy"/>
        <phase duration="29" state="rr"/>
    </tlLogic>
    <tlLogic id="Grayson" type="static" programID="0" offset="35">
        <phase duration="60" state="GGGgGGGgrrrrrr"/>
        <phase duration="3"  state="yyyyyyyyrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
        <phase duration="12" state="rrrrrrrrGgGGgG"/>
        <phase duration="3"  state="rrrrrrrryyyyyy"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
    </tlLogic>
    <tlLogic id="Grayson.eastbound.signal" type="static" programID="0" offset="7">
        <phase duration="48" state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="29" state="r"/>
    </tlLogic>
    <tlLogic id="Grayson.westbound.signal" type="static" programID="0" offset="7">
        <phase duration="48" state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="29" state="r"/>
    </tlLogic>
    <tlLogic id="Heinz" type="static" programID="0" offset="11">
        <phase duration="60" state="GGGgGGGgrrrrrr"/>
        <phase duration="3"  state="yyyyyyyyrrrrrr"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
        <phase duration="12" state="rrrrrrrrGgGGgG"/>
        <phase duration="3"  state="rrrrrrrryyyyyy"/>
        <phase duration="1"  state="rrrrrrrrrrrrrr"/>
    </tlLogic>
    <tlLogic id="Heinz.eastbound.signal" type="static" programID="0" offset="53">
        <phase duration="48" state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="29" state="r"/>
    </tlLogic>
    <tlLogic id="Heinz.westbound.signal" type="static" programID="0" offset="53">
        <phase duration="48" state="G"/>
        <phase duration="3"  state="y"/>
        <phase duration="29" state="r"/>
    </tlLogic>

    <junction id="Ashby" type="traffic_light" x="450.00" y="500.00" incLanes="Ashby.southbound_0 Ashby.southbound_1 Ashby.southbound_2 Ashby.westbound_0 Ashby.westbound_1 Ashby.westbound_2 Ashby.northbound_0 Ashby.northbound_1 Ashby.northbound_2 Ashby.eastbound_0 Ashby.eastbound_1 Ashby.eastbound_2" intLanes=":Ashby_0_0 :Ashby_1_0 :Ashby_1_1 :Ashby_3_0 :Ashby_4_0 :Ashby_5_0 :Ashby_5_1 :Ashby_7_0 :Ashby_8_0 :Ashby_9_0 :Ashby_9_1 :Ashby_11_0 :Ashby_12_0 :Ashby_13_0 :Ashby_13_1 :Ashby_15_0" shape="440.40,513.60 459.60,513.60 460.04,511.38 460.60,510.60 461.38,510.04 462.38,509.71 463.60,509.60 463.60,493.60 461.38,492.80 460.60,491.80 460.04,490.40 459.71,488.60 459.60,486.40 443.60,486.40 442.80,488.62 441.80,489.40 440.40,489.96 438.60,490.29 436.40,490.40 436.40,506.40 438.62,507.20 439.40,508.20 439.96,509.60 440.29,511.40">
        <request index="0"  response="0000000000000000" foes="0000000001100000" cont="0"/>
        <request index="1"  response="0000000000000000" foes="1111100011100000" cont="0"/>
        <request index="2"  response="0000000000000000" foes="1111100011100000" cont="0"/>
        <request index="3"  response="0000011000000000" foes="1110011011100000" cont="0"/>
        <request index="4"  response="0000011000000000" foes="0000011000000000" cont="0"/>
        <request index="5"  response="0000111000001111" foes="1000111000001111" cont="0"/>
        <request index="6"  response="0000111000001111" foes="1000111000001111" cont="0"/>
        <request index="7"  response="0110111000001110" foes="0110111000001110" cont="0"/>
        <request index="8"  response="0000000000000000" foes="0110000000000000" cont="0"/>
        <request index="9"  response="0000000000000000" foes="1110000011111000" cont="0"/>
        <request index="10" response="0000000000000000" foes="1110000011111000" cont="0"/>
        <request index="11" response="0000000000000110" foes="1110000011100110" cont="0"/>
        <request index="12" response="0000000000000110" foes="0000000000000110" cont="0"/>
        <request index="13" response="0000111100001110" foes="0000111110001110" cont="0"/>
        <request index="14" response="0000111100001110" foes="0000111110001110" cont="0"/>
        <request index="15" response="0000111001101110" foes="0000111001101110" cont="0"/>
    </junction>
    <junction id="Ashby.eastbound.end" type="dead_end" x="220.00" y="500.00" incLanes="Ashby.exit.westbound_0 Ashby.exit.westbound_1" intLanes="" shape="220.00,506.40 220.00,500.00"/>
    <junction id="Ashby.eastbound.signal" type="traffic_light" x="200.00" y="500.00" incLanes="Ashby.eastbound.outer_0 Ashby.eastbound.outer_1 Ashby.eastbound.outer_2" intLanes=":Ashby.eastbound.signal_0_0 :Ashby.eastbound.signal_0_1 :Ashby.eastbound.signal_0_2" shape="200.00,500.00 200.00,490.40 200.00,500.00">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="Ashby.eastbound.start" type="dead_end" x="0.00" y="500.00" incLanes="" intLanes="" shape="0.00,500.00 0.00,490.40"/>
    <junction id="Ashby.northbound.end" type="dead_end" x="450.00" y="220.00" incLanes="Ashby.exit.southbound_0 Ashby.exit.southbound_1" intLanes="" shape="443.60,220.00 450.00,220.00"/>
    <junction id="Ashby.northbound.signal" type="traffic_light" x="450.00" y="200.00" incLanes="Ashby.northbound.outer_0 Ashby.northbound.outer_1 Ashby.northbound.outer_2" intLanes=":Ashby.northbound.signal_0_0 :Ashby.northbound.signal_0_1 :Ashby.northbound.signal_0_2" shape="450.00,200.00 459.60,200.00 450.00,200.00">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="Ashby.northbound.start" type="dead_end" x="450.00" y="0.00" incLanes="" intLanes="" shape="450.00,0.00 459.60,0.00"/>
    <junction id="Ashby.westbound.end" type="dead_end" x="680.00" y="500.00" incLanes="Ashby.exit.eastbound_0 Ashby.exit.eastbound_1" intLanes="" shape="680.00,493.60 680.00,500.00"/>
    <junction id="Ashby.westbound.signal" type="traffic_light" x="700.00" y="500.00" incLanes="Ashby.westbound.outer_0 Ashby.westbound.outer_1 Ashby.westbound.outer_2" intLanes=":Ashby.westbound.signal_0_0 :Ashby.westbound.signal_0_1 :Ashby.westbound.signal_0_2" shape="700.00,509.60 700.00,500.00 700.00,509.60">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="Ashby.westbound.start" type="dead_end" x="900.00" y="500.00" incLanes="" intLanes="" shape="900.00,500.00 900.00,509.60"/>
    <junction id="Dwight" type="traffic_light" x="450.00" y="1560.00" incLanes="Dwight.southbound_0 Dwight.southbound_1 Dwight.southbound_2 Dwight.westbound_0 Dwight.westbound_1 Dwight.northbound_0 Dwight.northbound_1 Dwight.northbound_2 Dwight.eastbound_0 Dwight.eastbound_1" intLanes=":Dwight_0_0 :Dwight_1_0 :Dwight_1_1 :Dwight_3_0 :Dwight_4_0 :Dwight_5_0 :Dwight_14_0 :Dwight_7_0 :Dwight_8_0 :Dwight_8_1 :Dwight_10_0 :Dwight_11_0 :Dwight_12_0 :Dwight_15_0" shape="440.40,1570.40 456.40,1570.40 457.20,1568.18 458.20,1567.40 459.60,1566.84 461.40,1566.51 463.60,1566.40 463.60,1556.80 461.38,1556.00 460.60,1555.00 460.04,1553.60 459.71,1551.80 459.60,1549.60 440.40,1549.60 439.96,1551.82 439.40,1552.60 438.62,1553.16 437.62,1553.49 436.40,1553.60 436.40,1563.20 438.62,1564.00 439.40,1565.00 439.96,1566.40 440.29,1568.20">
        <request index="0"  response="00000000000000" foes="00010000100000" cont="0"/>
        <request index="1"  response="10000000000000" foes="11110001100000" cont="0"/>
        <request index="2"  response="10000001000000" foes="11110001100000" cont="0"/>
        <request index="3"  response="10001111000000" foes="11001111100000" cont="0"/>
        <request index="4"  response="00001100000000" foes="00001100000000" cont="0"/>
        <request index="5"  response="00011100001111" foes="10011100001111" cont="0"/>
        <request index="6"  response="01011100001110" foes="01011100001110" cont="1"/>
        <request index="7"  response="00000000000000" foes="01000000001000" cont="0"/>
        <request index="8"  response="00000001000000" foes="11000001111000" cont="0"/>
        <request index="9"  response="10000001000000" foes="11000001111000" cont="0"/>
        <request index="10" response="10000001000111" foes="11000001100111" cont="0"/>
        <request index="11" response="00000000000110" foes="00000000000110" cont="0"/>
        <request index="12" response="00011110001110" foes="00011111001110" cont="0"/>
        <request index="13" response="00011100101110" foes="00011100101110" cont="1"/>
    </junction>
    <junction id="Dwight.eastbound.end" type="dead_end" x="220.00" y="1560.00" incLanes="Dwight.exit.westbound_0" intLanes="" shape="220.00,1563.20 220.00,1560.00"/>
    <junction id="Dwight.eastbound.signal" type="traffic_light" x="200.00" y="1560.00" incLanes="Dwight.eastbound.outer_0 Dwight.eastbound.outer_1" intLanes=":Dwight.eastbound.signal_0_0 :Dwight.eastbound.signal_0_1" shape="200.00,1560.00 200.00,1553.60 200.00,1560.00">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="Dwight.eastbound.start" type="dead_end" x="0.00" y="1560.00" incLanes="" intLanes="" shape="0.00,1560.00 0.00,1553.60"/>
    <junction id="Dwight.southbound.end" type="dead_end" x="450.00" y="1840.00" incLanes="Dwight.exit.northbound_0 Dwight.exit.northbound_1" intLanes="" shape="456.40,1840.00 450.00,1840.00"/>
    <junction id="Dwight.southbound.signal" type="traffic_light" x="450.00" y="1860.00" incLanes="Dwight.southbound.outer_0 Dwight.southbound.outer_1 Dwight.southbound.outer_2" intLanes=":Dwight.southbound.signal_0_0 :Dwight.southbound.signal_0_1 :Dwight.southbound.signal_0_2" shape="440.40,1860.00 450.00,1860.00 440.40,1860.00">
        <request index="0" response="000" foes="000" cont="0"/>
        <request index="1" response="000" foes="000" cont="0"/>
        <request index="2" response="000" foes="000" cont="0"/>
    </junction>
    <junction id="Dwight.southbound.start" type="dead_end" x="450.00" y="2060.00" incLanes="" intLanes="" shape="450.00,2060.00 440.40,2060.00"/>
    <junction id="Dwight.westbound.end" type="dead_end" x="680.00" y="1560.00" incLanes="Dwight.exit.eastbound_0" intLanes="" shape="680.00,1556.80 680.00,1560.00"/>
    <junction id="Dwight.westbound.signal" type="traffic_light" x="700.00" y="1560.00" incLanes="Dwight.westbound.outer_0 Dwight.westbound.outer_1" intLanes=":Dwight.westbound.signal_0_0 :Dwight.westbound.signal_0_1" shape="700.00,1566.40 700.00,1560.00 700.00,1566.40">
        <request index="0" response="00" foes="00" cont="0"/>
        <request index="1" response="00" foes="00" cont="0"/>
    </junction>
    <junction id="Dwight.westbound.start" type="dead_end" x="900.00" y="1560.00" incLanes="" intLanes="" shape="900.00,1560.00 900.00,1566.40"/>
    <junction id="Grayson" type="traffic_light" x="450.00" y="1000.00" incLanes="Grayson.southbound_0 Grayson.southbound_1 Grayson.southbound_2 Grayson.westbound_0 Grayson.northbound_0 Grayson.northbound_1 Grayson.northbound_2 Grayson.eastbound_0" intLanes=":Grayson_0_0 :Grayson_1_0 :Grayson_1_1 :Grayson_14_0 :Grayson_4_0 :Grayson_5_0 :Grayson_15_0 :Grayson_7_0 :Grayson_8_0 :Grayson_8_1 :Grayson_16_0 :Grayson_11_0 :Grayson_12_0 :Grayson_17_0" shape="440.40,1007.20 459.60,1007.20 460.04,1004.98 460.60,1004.20 461.38,1003.64 462.38,1003.31 463.60,1003.20 463.60,996.80 461.38,996.36 460.60,995.80 460.04,995.02 459.71,994.02 459.60,992.80 440.40,992.80 439.96,995.02 439.40,995.80 438.62,996.36 437.62,996.69 436.40,996.80 436.40,1003.20 438.62,1003.64 439.40,1004.20 439.96,1004.98 440.29,1005.98">
        <request index="0"  response="00000000000000" foes="00010000100000" cont="0"/>
        <request index="1"  response="10000000000000" foes="11110001100000" cont="0"/>
        <request index="2"  response="10000001000000" foes="11110001100000" cont="0"/>
        <request index="3"  response="10001111000000" foes="11001111100000" cont="1"/>
        <request index="4"  response="00001100000000" foes="00001100000000" cont="0"/>
        <request index="5"  response="00011100001111" foes="10011100001111" cont="0"/>
        <request index="6"  response="01011100001110" foes="01011100001110" cont="1"/>
        <request index="7"  response="00000000000000" foes="01000000001000" cont="0"/>
        <request index="8"  response="00000001000000" foes="11000001111000" cont="0"/>
        <request index="9"  response="10000001000000" foes="11000001111000" cont="0"/>
        <request index="10" response="10000001000111" foes="11000001100111" cont="1"/>
        <request index="11" response="00000000000110" foes="00000000000110" cont="0"/>
        <request index="12" response="00011110001110" foes="00011111001110" cont="0"/>
        <request index="13" response="00011100101110" foes="00011100101110" cont="1"/>
    </junction>
    <junction id="Grayson.eastbound.end" type="dead_end" x="320.00" y="1000.00" incLanes="Grayson.exit.westbound_0" intLanes="" shape="320.00,1003.20 320.00,1000.00"/>
    <junction id="Grayson.eastbound.signal" type="traffic_light" x="300.00" y="1000.00" incLanes="Grayson.eastbound.outer_0" intLanes=":Grayson.eastbound.signal_0_0" shape="300.00,1000.00 300.00,996.80 300.00,1000.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="Grayson.eastbound.start" type="dead_end" x="100.00" y="1000.00" incLanes="" intLanes="" shape="100.00,1000.00 100.00,996.80"/>
    <junction id="Grayson.westbound.end" type="dead_end" x="580.00" y="1000.00" incLanes="Grayson.exit.eastbound_0" intLanes="" shape="580.00,996.80 580.00,1000.00"/>
    <junction id="Grayson.westbound.signal" type="traffic_light" x="600.00" y="1000.00" incLanes="Grayson.westbound.outer_0" intLanes=":Grayson.westbound.signal_0_0" shape="600.00,1003.20 600.00,1000.00 600.00,1003.20">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="Grayson.westbound.start" type="dead_end" x="800.00" y="1000.00" incLanes="" intLanes="" shape="800.00,1000.00 800.00,1003.20"/>
    <junction id="Heinz" type="traffic_light" x="450.00" y="780.00" incLanes="Heinz.southbound_0 Heinz.southbound_1 Heinz.southbound_2 Heinz.westbound_0 Heinz.northbound_0 Heinz.northbound_1 Heinz.northbound_2 Heinz.eastbound_0" intLanes=":Heinz_0_0 :Heinz_1_0 :Heinz_1_1 :Heinz_14_0 :Heinz_4_0 :Heinz_5_0 :Heinz_15_0 :Heinz_7_0 :Heinz_8_0 :Heinz_8_1 :Heinz_16_0 :Heinz_11_0 :Heinz_12_0 :Heinz_17_0" shape="440.40,787.20 459.60,787.20 460.04,784.98 460.60,784.20 461.38,783.64 462.38,783.31 463.60,783.20 463.60,776.80 461.38,776.36 460.60,775.80 460.04,775.02 459.71,774.02 459.60,772.80 440.40,772.80 439.96,775.02 439.40,775.80 438.62,776.36 437.62,776.69 436.40,776.80 436.40,783.20 438.62,783.64 439.40,784.20 439.96,784.98 440.29,785.98">
        <request index="0"  response="00000000000000" foes="00010000100000" cont="0"/>
        <request index="1"  response="10000000000000" foes="11110001100000" cont="0"/>
        <request index="2"  response="10000001000000" foes="11110001100000" cont="0"/>
        <request index="3"  response="10001111000000" foes="11001111100000" cont="1"/>
        <request index="4"  response="00001100000000" foes="00001100000000" cont="0"/>
        <request index="5"  response="00011100001111" foes="10011100001111" cont="0"/>
        <request index="6"  response="01011100001110" foes="01011100001110" cont="1"/>
        <request index="7"  response="00000000000000" foes="01000000001000" cont="0"/>
        <request index="8"  response="00000001000000" foes="11000001111000" cont="0"/>
        <request index="9"  response="10000001000000" foes="11000001111000" cont="0"/>
        <request index="10" response="10000001000111" foes="11000001100111" cont="1"/>
        <request index="11" response="00000000000110" foes="00000000000110" cont="0"/>
        <request index="12" response="00011110001110" foes="00011111001110" cont="0"/>
        <request index="13" response="00011100101110" foes="00011100101110" cont="1"/>
    </junction>
    <junction id="Heinz.eastbound.end" type="dead_end" x="320.00" y="780.00" incLanes="Heinz.exit.westbound_0" intLanes="" shape="320.00,783.20 320.00,780.00"/>
    <junction id="Heinz.eastbound.signal" type="traffic_light" x="300.00" y="780.00" incLanes="Heinz.eastbound.outer_0" intLanes=":Heinz.eastbound.signal_0_0" shape="300.00,780.00 300.00,776.80 300.00,780.00">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="Heinz.eastbound.start" type="dead_end" x="100.00" y="780.00" incLanes="" intLanes="" shape="100.00,780.00 100.00,776.80"/>
    <junction id="Heinz.westbound.end" type="dead_end" x="580.00" y="780.00" incLanes="Heinz.exit.eastbound_0" intLanes="" shape="580.00,776.80 580.00,780.00"/>
    <junction id="Heinz.westbound.signal" type="traffic_light" x="600.00" y="780.00" incLanes="Heinz.westbound.outer_0" intLanes=":Heinz.westbound.signal_0_0" shape="600.00,783.20 600.00,780.00 600.00,783.20">
        <request index="0" response="0" foes="0" cont="0"/>
    </junction>
    <junction id="Heinz.westbound.start" type="dead_end" x="800.00" y="780.00" incLanes="" intLanes="" shape="800.00,780.00 800.00,783.20"/>

    <junction id=":Dwight_14_0" type="internal" x="451.68" y="1559.33" incLanes=":Dwight_6_0 Dwight.eastbound_0" intLanes=":Dwight_1_0 :Dwight_1_1 :Dwight_3_0 :Dwight_8_0 :Dwight_8_1 :Dwight_10_0 :Dwight_11_0 :Dwight_12_0"/>
    <junction id=":Dwight_15_0" type="internal" x="445.12" y="1560.13" incLanes=":Dwight_13_0 Dwight.westbound_0" intLanes=":Dwight_1_0 :Dwight_1_1 :Dwight_3_0 :Dwight_4_0 :Dwight_5_0 :Dwight_8_0 :Dwight_8_1 :Dwight_10_0"/>
    <junction id=":Grayson_14_0" type="internal" x="452.08" y="1000.72" incLanes=":Grayson_3_0 Grayson.northbound_0 Grayson.northbound_1" intLanes=":Grayson_5_0 :Grayson_6_0 :Grayson_7_0 :Grayson_8_0 :Grayson_8_1 :Grayson_12_0 :Grayson_13_0"/>
    <junction id=":Grayson_15_0" type="internal" x="455.31" y="1000.00" incLanes=":Grayson_6_0 Grayson.eastbound_0" intLanes=":Grayson_1_0 :Grayson_1_1 :Grayson_3_0 :Grayson_8_0 :Grayson_8_1 :Grayson_10_0 :Grayson_11_0 :Grayson_12_0"/>
    <junction id=":Grayson_16_0" type="internal" x="447.92" y="999.28" incLanes=":Grayson_10_0 Grayson.southbound_0 Grayson.southbound_1" intLanes=":Grayson_0_0 :Grayson_1_0 :Grayson_1_1 :Grayson_5_0 :Grayson_6_0 :Grayson_12_0 :Grayson_13_0"/>
    <junction id=":Grayson_17_0" type="internal" x="444.69" y="1000.00" incLanes=":Grayson_13_0 Grayson.westbound_0" intLanes=":Grayson_1_0 :Grayson_1_1 :Grayson_3_0 :Grayson_4_0 :Grayson_5_0 :Grayson_8_0 :Grayson_8_1 :Grayson_10_0"/>
    <junction id=":Heinz_14_0" type="internal" x="452.08" y="780.72" incLanes=":Heinz_3_0 Heinz.northbound_0 Heinz.northbound_1" intLanes=":Heinz_5_0 :Heinz_6_0 :Heinz_7_0 :Heinz_8_0 :Heinz_8_1 :Heinz_12_0 :Heinz_13_0"/>
    <junction id=":Heinz_15_0" type="internal" x="455.31" y="780.00" incLanes=":Heinz_6_0 Heinz.eastbound_0" intLanes=":Heinz_1_0 :Heinz_1_1 :Heinz_3_0 :Heinz_8_0 :Heinz_8_1 :Heinz_10_0 :Heinz_11_0 :Heinz_12_0"/>
    <junction id=":Heinz_16_0" type="internal" x="447.92" y="779.28" incLanes=":Heinz_10_0 Heinz.southbound_0 Heinz.southbound_1" intLanes=":Heinz_0_0 :Heinz_1_0 :Heinz_1_1 :Heinz_5_0 :Heinz_6_0 :Heinz_12_0 :Heinz_13_0"/>
    <junction id=":Heinz_17_0" type="internal" x="444.69" y="780.00" incLanes=":Heinz_13_0 Heinz.westbound_0" intLanes=":Heinz_1_0 :Heinz_1_1 :Heinz_3_0 :Heinz_4_0 :Heinz_5_0 :Heinz_8_0 :Heinz_8_1 :Heinz_10_0"/>

    <connection from="Ashby.eastbound" to="Ashby.exit.southbound" fromLane="0" toLane="0" via=":Ashby_12_0" tl="Ashby" linkIndex="8" dir="r" state="o"/>
    <connection from="Ashby.eastbound" to="Ashby.exit.eastbound" fromLane="0" toLane="0" via=":Ashby_13_0" tl="Ashby" linkIndex="9" dir="s" state="o"/>
    <connection from="Ashby.eastbound" to="Ashby.exit.eastbound" fromLane="1" toLane="1" via=":Ashby_13_1" tl="Ashby" linkIndex="10" dir="s" state="o"/>
    <connection from="Ashby.eastbound" to="Heinz.northbound" fromLane="2" toLane="1" via=":Ashby_15_0" tl="Ashby" linkIndex="11" dir="l" state="o"/>
    <connection from="Ashby.eastbound.outer" to="Ashby.eastbound" fromLane="0" toLane="0" via=":Ashby.eastbound.signal_0_0" tl="Ashby.eastbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Ashby.eastbound.outer" to="Ashby.eastbound" fromLane="1" toLane="1" via=":Ashby.eastbound.signal_0_1" tl="Ashby.eastbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Ashby.eastbound.outer" to="Ashby.eastbound" fromLane="2" toLane="2" via=":Ashby.eastbound.signal_0_2" tl="Ashby.eastbound.signal" linkIndex="2" dir="s" state="O"/>
    <connection from="Ashby.northbound" to="Ashby.exit.eastbound" fromLane="0" toLane="0" via=":Ashby_8_0" tl="Ashby" linkIndex="2" dir="r" state="O"/>
    <connection from="Ashby.northbound" to="Heinz.northbound" fromLane="0" toLane="0" via=":Ashby_9_0" tl="Ashby" linkIndex="0" dir="s" state="O"/>
    <connection from="Ashby.northbound" to="Heinz.northbound" fromLane="1" toLane="1" via=":Ashby_9_1" tl="Ashby" linkIndex="1" dir="s" state="O"/>
    <connection from="Ashby.northbound" to="Ashby.exit.westbound" fromLane="2" toLane="1" via=":Ashby_11_0" tl="Ashby" linkIndex="3" dir="l" state="o"/>
    <connection from="Ashby.northbound.outer" to="Ashby.northbound" fromLane="0" toLane="0" via=":Ashby.northbound.signal_0_0" tl="Ashby.northbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Ashby.northbound.outer" to="Ashby.northbound" fromLane="1" toLane="1" via=":Ashby.northbound.signal_0_1" tl="Ashby.northbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Ashby.northbound.outer" to="Ashby.northbound" fromLane="2" toLane="2" via=":Ashby.northbound.signal_0_2" tl="Ashby.northbound.signal" linkIndex="2" dir="s" state="O"/>
    <connection from="Ashby.southbound" to="Ashby.exit.westbound" fromLane="0" toLane="0" via=":Ashby_0_0" tl="Ashby" linkIndex="4" dir="r" state="O"/>
    <connection from="Ashby.southbound" to="Ashby.exit.southbound" fromLane="0" toLane="0" via=":Ashby_1_0" tl="Ashby" linkIndex="5" dir="s" state="O"/>
    <connection from="Ashby.southbound" to="Ashby.exit.southbound" fromLane="1" toLane="1" via=":Ashby_1_1" tl="Ashby" linkIndex="6" dir="s" state="O"/>
    <connection from="Ashby.southbound" to="Ashby.exit.eastbound" fromLane="2" toLane="1" via=":Ashby_3_0" tl="Ashby" linkIndex="7" dir="l" state="o"/>
    <connection from="Ashby.westbound" to="Heinz.northbound" fromLane="0" toLane="0" via=":Ashby_4_0" tl="Ashby" linkIndex="12" dir="r" state="o"/>
    <connection from="Ashby.westbound" to="Ashby.exit.westbound" fromLane="0" toLane="0" via=":Ashby_5_0" tl="Ashby" linkIndex="13" dir="s" state="o"/>
    <connection from="Ashby.westbound" to="Ashby.exit.westbound" fromLane="1" toLane="1" via=":Ashby_5_1" tl="Ashby" linkIndex="14" dir="s" state="o"/>
    <connection from="Ashby.westbound" to="Ashby.exit.southbound" fromLane="2" toLane="1" via=":Ashby_7_0" tl="Ashby" linkIndex="15" dir="l" state="o"/>
    <connection from="Ashby.westbound.outer" to="Ashby.westbound" fromLane="0" toLane="0" via=":Ashby.westbound.signal_0_0" tl="Ashby.westbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Ashby.westbound.outer" to="Ashby.westbound" fromLane="1" toLane="1" via=":Ashby.westbound.signal_0_1" tl="Ashby.westbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Ashby.westbound.outer" to="Ashby.westbound" fromLane="2" toLane="2" via=":Ashby.westbound.signal_0_2" tl="Ashby.westbound.signal" linkIndex="2" dir="s" state="O"/>
    <connection from="Dwight.eastbound" to="Grayson.southbound" fromLane="0" toLane="0" via=":Dwight_11_0" tl="Dwight" linkIndex="8" dir="r" state="o"/>
    <connection from="Dwight.eastbound" to="Dwight.exit.eastbound" fromLane="0" toLane="0" via=":Dwight_12_0" tl="Dwight" linkIndex="9" dir="s" state="o"/>
    <connection from="Dwight.eastbound" to="Dwight.exit.northbound" fromLane="1" toLane="1" via=":Dwight_13_0" tl="Dwight" linkIndex="10" dir="l" state="o"/>
    <connection from="Dwight.eastbound.outer" to="Dwight.eastbound" fromLane="0" toLane="0" via=":Dwight.eastbound.signal_0_0" tl="Dwight.eastbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Dwight.eastbound.outer" to="Dwight.eastbound" fromLane="1" toLane="1" via=":Dwight.eastbound.signal_0_1" tl="Dwight.eastbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Dwight.northbound" to="Dwight.exit.eastbound" fromLane="0" toLane="0" via=":Dwight_7_0" tl="Dwight" linkIndex="0" dir="r" state="O"/>
    <connection from="Dwight.northbound" to="Dwight.exit.northbound" fromLane="0" toLane="0" via=":Dwight_8_0" tl="Dwight" linkIndex="1" dir="s" state="O"/>
    <connection from="Dwight.northbound" to="Dwight.exit.northbound" fromLane="1" toLane="1" via=":Dwight_8_1" tl="Dwight" linkIndex="2" dir="s" state="O"/>
    <connection from="Dwight.northbound" to="Dwight.exit.westbound" fromLane="2" toLane="0" via=":Dwight_10_0" tl="Dwight" linkIndex="3" dir="l" state="o"/>
    <connection from="Dwight.southbound" to="Dwight.exit.westbound" fromLane="0" toLane="0" via=":Dwight_0_0" tl="Dwight" linkIndex="6" dir="r" state="O"/>
    <connection from="Dwight.southbound" to="Grayson.southbound" fromLane="0" toLane="0" via=":Dwight_1_0" tl="Dwight" linkIndex="4" dir="s" state="O"/>
    <connection from="Dwight.southbound" to="Grayson.southbound" fromLane="1" toLane="1" via=":Dwight_1_1" tl="Dwight" linkIndex="5" dir="s" state="O"/>
    <connection from="Dwight.southbound" to="Dwight.exit.eastbound" fromLane="2" toLane="0" via=":Dwight_3_0" tl="Dwight" linkIndex="7" dir="l" state="o"/>
    <connection from="Dwight.southbound.outer" to="Dwight.southbound" fromLane="0" toLane="0" via=":Dwight.southbound.signal_0_0" tl="Dwight.southbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Dwight.southbound.outer" to="Dwight.southbound" fromLane="1" toLane="1" via=":Dwight.southbound.signal_0_1" tl="Dwight.southbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Dwight.southbound.outer" to="Dwight.southbound" fromLane="2" toLane="2" via=":Dwight.southbound.signal_0_2" tl="Dwight.southbound.signal" linkIndex="2" dir="s" state="O"/>
    <connection from="Dwight.westbound" to="Dwight.exit.northbound" fromLane="0" toLane="0" via=":Dwight_4_0" tl="Dwight" linkIndex="11" dir="r" state="o"/>
    <connection from="Dwight.westbound" to="Dwight.exit.westbound" fromLane="0" toLane="0" via=":Dwight_5_0" tl="Dwight" linkIndex="12" dir="s" state="o"/>
    <connection from="Dwight.westbound" to="Grayson.southbound" fromLane="1" toLane="1" via=":Dwight_6_0" tl="Dwight" linkIndex="13" dir="l" state="o"/>
    <connection from="Dwight.westbound.outer" to="Dwight.westbound" fromLane="0" toLane="0" via=":Dwight.westbound.signal_0_0" tl="Dwight.westbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Dwight.westbound.outer" to="Dwight.westbound" fromLane="1" toLane="1" via=":Dwight.westbound.signal_0_1" tl="Dwight.westbound.signal" linkIndex="1" dir="s" state="O"/>
    <connection from="Grayson.eastbound" to="Heinz.southbound" fromLane="0" toLane="0" via=":Grayson_11_0" tl="Grayson" linkIndex="8" dir="r" state="o"/>
    <connection from="Grayson.eastbound" to="Grayson.exit.eastbound" fromLane="0" toLane="0" via=":Grayson_12_0" tl="Grayson" linkIndex="10" dir="s" state="o"/>
    <connection from="Grayson.eastbound" to="Dwight.northbound" fromLane="0" toLane="1" via=":Grayson_13_0" tl="Grayson" linkIndex="9" dir="l" state="o"/>
    <connection from="Grayson.eastbound.outer" to="Grayson.eastbound" fromLane="0" toLane="0" via=":Grayson.eastbound.signal_0_0" tl="Grayson.eastbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Grayson.northbound" to="Grayson.exit.eastbound" fromLane="0" toLane="0" via=":Grayson_7_0" tl="Grayson" linkIndex="2" dir="r" state="O"/>
    <connection from="Grayson.northbound" to="Dwight.northbound" fromLane="0" toLane="0" via=":Grayson_8_0" tl="Grayson" linkIndex="0" dir="s" state="O"/>
    <connection from="Grayson.northbound" to="Dwight.northbound" fromLane="1" toLane="1" via=":Grayson_8_1" tl="Grayson" linkIndex="1" dir="s" state="O"/>
    <connection from="Grayson.northbound" to="Grayson.exit.westbound" fromLane="2" toLane="0" via=":Grayson_10_0" tl="Grayson" linkIndex="3" dir="l" state="o"/>
    <connection from="Grayson.southbound" to="Grayson.exit.westbound" fromLane="0" toLane="0" via=":Grayson_0_0" tl="Grayson" linkIndex="6" dir="r" state="O"/>
    <connection from="Grayson.southbound" to="Heinz.southbound" fromLane="0" toLane="0" via=":Grayson_1_0" tl="Grayson" linkIndex="4" dir="s" state="O"/>
    <connection from="Grayson.southbound" to="Heinz.southbound" fromLane="1" toLane="1" via=":Grayson_1_1" tl="Grayson" linkIndex="5" dir="s" state="O"/>
    <connection from="Grayson.southbound" to="Grayson.exit.eastbound" fromLane="2" toLane="0" via=":Grayson_3_0" tl="Grayson" linkIndex="7" dir="l" state="o"/>
    <connection from="Grayson.westbound" to="Dwight.northbound" fromLane="0" toLane="0" via=":Grayson_4_0" tl="Grayson" linkIndex="11" dir="r" state="o"/>
    <connection from="Grayson.westbound" to="Grayson.exit.westbound" fromLane="0" toLane="0" via=":Grayson_5_0" tl="Grayson" linkIndex="13" dir="s" state="o"/>
    <connection from="Grayson.westbound" to="Heinz.southbound" fromLane="0" toLane="1" via=":Grayson_6_0" tl="Grayson" linkIndex="12" dir="l" state="o"/>
    <connection from="Grayson.westbound.outer" to="Grayson.westbound" fromLane="0" toLane="0" via=":Grayson.westbound.signal_0_0" tl="Grayson.westbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Heinz.eastbound" to="Ashby.southbound" fromLane="0" toLane="0" via=":Heinz_11_0" tl="Heinz" linkIndex="8" dir="r" state="o"/>
    <connection from="Heinz.eastbound" to="Heinz.exit.eastbound" fromLane="0" toLane="0" via=":Heinz_12_0" tl="Heinz" linkIndex="10" dir="s" state="o"/>
    <connection from="Heinz.eastbound" to="Grayson.northbound" fromLane="0" toLane="1" via=":Heinz_13_0" tl="Heinz" linkIndex="9" dir="l" state="o"/>
    <connection from="Heinz.eastbound.outer" to="Heinz.eastbound" fromLane="0" toLane="0" via=":Heinz.eastbound.signal_0_0" tl="Heinz.eastbound.signal" linkIndex="0" dir="s" state="O"/>
    <connection from="Heinz.northbound" to="Heinz.exit.eastbound" fromLane="0" toLane="0" via=":Heinz_7_0" tl="Heinz" linkIndex="2" dir="r" state="O"/>
    <connection from="Heinz.northbound" to="Grayson.northbound" fromLane="0" toLane="0" via=":Heinz_8_0" tl="Heinz" linkIndex="0" dir="s" state="O"/>
    <connection from="Heinz.northbound" to="Grayson.northbound" fromLane="1" toLane="1" via=":Heinz_8_1" tl="Heinz" linkIndex="1" dir="s" state="O"/>
    <connection from="Heinz.northbound" to="Heinz.exit.westbound" fromLane="2" toLane="0" via=":Heinz_10_0" tl="Heinz" linkIndex="3" dir="l" state="o"/>
    <connection from="Heinz.southbound" to="Heinz.exit.westbound" fromLane="0" toLane="0" via=":Heinz_0_0" tl="Heinz" linkIndex="6" dir="r" state="O"/>
    <connection from="Heinz.southbound" to="Ashby.southbound" fromLane="0" toLane="0" via=":Heinz_1_0" tl="Heinz" linkIndex="4" dir="s" state="O"/>
    <connection from="Heinz.southbound" to="Ashby.southbound" fromLane="1" toLane="1" via=":Heinz_1_1" tl="Heinz" linkIndex="5" dir="s" state="O"/>
    <connection from="Heinz.southbound" to="Heinz.exit.eastbound" fromLane="2" toLane="0" via=":Heinz_3_0" tl="Heinz" linkIndex="7" dir="l" state="o"/>
    <connection from="Heinz.westbound" to="Grayson.northbound" fromLane="0" toLane="0" via=":Heinz_4_0" tl="Heinz" linkIndex="11" dir="r" state="o"/>
    <connection from="Heinz.westbound" to="Heinz.exit.westbound" fromLane="0" toLane="0" via=":Heinz_5_0" tl="Heinz" linkIndex="13" dir="s" state="o"/>
    <connection from="Heinz.westbound" to="Ashby.southbound" fromLane="0" toLane="1" via=":Heinz_6_0" tl="Heinz" linkIndex="12" dir="l" state="o"/>
    <connection from="Heinz.westbound.outer" to="Heinz.westbound" fromLane="0" toLane="0" via=":Heinz.westbound.signal_0_0" tl="Heinz.westbound.signal" linkIndex="0" dir="s" state="O"/>

    <connection from=":Ashby_0" to="Ashby.exit.westbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Ashby_1" to="Ashby.exit.southbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby_1" to="Ashby.exit.southbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby_3" to="Ashby.exit.eastbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Ashby_4" to="Heinz.northbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Ashby_5" to="Ashby.exit.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby_5" to="Ashby.exit.westbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby_7" to="Ashby.exit.southbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Ashby_8" to="Ashby.exit.eastbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Ashby_9" to="Heinz.northbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby_9" to="Heinz.northbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby_11" to="Ashby.exit.westbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Ashby_12" to="Ashby.exit.southbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Ashby_13" to="Ashby.exit.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby_13" to="Ashby.exit.eastbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby_15" to="Heinz.northbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Ashby.eastbound.signal_0" to="Ashby.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby.eastbound.signal_0" to="Ashby.eastbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby.eastbound.signal_0" to="Ashby.eastbound" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":Ashby.northbound.signal_0" to="Ashby.northbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby.northbound.signal_0" to="Ashby.northbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby.northbound.signal_0" to="Ashby.northbound" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":Ashby.westbound.signal_0" to="Ashby.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Ashby.westbound.signal_0" to="Ashby.westbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Ashby.westbound.signal_0" to="Ashby.westbound" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":Dwight_0" to="Dwight.exit.westbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Dwight_1" to="Grayson.southbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight_1" to="Grayson.southbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Dwight_3" to="Dwight.exit.eastbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Dwight_4" to="Dwight.exit.northbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Dwight_5" to="Dwight.exit.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight_6" to="Grayson.southbound" fromLane="0" toLane="1" via=":Dwight_14_0" dir="l" state="m"/>
    <connection from=":Dwight_14" to="Grayson.southbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Dwight_7" to="Dwight.exit.eastbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Dwight_8" to="Dwight.exit.northbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight_8" to="Dwight.exit.northbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Dwight_10" to="Dwight.exit.westbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Dwight_11" to="Grayson.southbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Dwight_12" to="Dwight.exit.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight_13" to="Dwight.exit.northbound" fromLane="0" toLane="1" via=":Dwight_15_0" dir="l" state="m"/>
    <connection from=":Dwight_15" to="Dwight.exit.northbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Dwight.eastbound.signal_0" to="Dwight.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight.eastbound.signal_0" to="Dwight.eastbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Dwight.southbound.signal_0" to="Dwight.southbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight.southbound.signal_0" to="Dwight.southbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Dwight.southbound.signal_0" to="Dwight.southbound" fromLane="2" toLane="2" dir="s" state="M"/>
    <connection from=":Dwight.westbound.signal_0" to="Dwight.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Dwight.westbound.signal_0" to="Dwight.westbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Grayson_0" to="Grayson.exit.westbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Grayson_1" to="Heinz.southbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Grayson_1" to="Heinz.southbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Grayson_3" to="Grayson.exit.eastbound" fromLane="0" toLane="0" via=":Grayson_14_0" dir="l" state="m"/>
    <connection from=":Grayson_14" to="Grayson.exit.eastbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Grayson_4" to="Dwight.northbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Grayson_5" to="Grayson.exit.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Grayson_6" to="Heinz.southbound" fromLane="0" toLane="1" via=":Grayson_15_0" dir="l" state="m"/>
    <connection from=":Grayson_15" to="Heinz.southbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Grayson_7" to="Grayson.exit.eastbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Grayson_8" to="Dwight.northbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Grayson_8" to="Dwight.northbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Grayson_10" to="Grayson.exit.westbound" fromLane="0" toLane="0" via=":Grayson_16_0" dir="l" state="m"/>
    <connection from=":Grayson_16" to="Grayson.exit.westbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Grayson_11" to="Heinz.southbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Grayson_12" to="Grayson.exit.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Grayson_13" to="Dwight.northbound" fromLane="0" toLane="1" via=":Grayson_17_0" dir="l" state="m"/>
    <connection from=":Grayson_17" to="Dwight.northbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Grayson.eastbound.signal_0" to="Grayson.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Grayson.westbound.signal_0" to="Grayson.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz_0" to="Heinz.exit.westbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Heinz_1" to="Ashby.southbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz_1" to="Ashby.southbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Heinz_3" to="Heinz.exit.eastbound" fromLane="0" toLane="0" via=":Heinz_14_0" dir="l" state="m"/>
    <connection from=":Heinz_14" to="Heinz.exit.eastbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Heinz_4" to="Grayson.northbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Heinz_5" to="Heinz.exit.westbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz_6" to="Ashby.southbound" fromLane="0" toLane="1" via=":Heinz_15_0" dir="l" state="m"/>
    <connection from=":Heinz_15" to="Ashby.southbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Heinz_7" to="Heinz.exit.eastbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Heinz_8" to="Grayson.northbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz_8" to="Grayson.northbound" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":Heinz_10" to="Heinz.exit.westbound" fromLane="0" toLane="0" via=":Heinz_16_0" dir="l" state="m"/>
    <connection from=":Heinz_16" to="Heinz.exit.westbound" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":Heinz_11" to="Ashby.southbound" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":Heinz_12" to="Heinz.exit.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz_13" to="Grayson.northbound" fromLane="0" toLane="1" via=":Heinz_17_0" dir="l" state="m"/>
    <connection from=":Heinz_17" to="Grayson.northbound" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":Heinz.eastbound.signal_0" to="Heinz.eastbound" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":Heinz.westbound.signal_0" to="Heinz.westbound" fromLane="0" toLane="0" dir="s" state="M"/>

</net>
