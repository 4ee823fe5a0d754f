<?xml version="1.0" encoding="UTF-8"?>
<Statement>
<AccountSection>
<MarketType>RTM</MarketType>
<OperatingDay>08/04/2026</OperatingDay>
<BatchDate>08/10/2026</BatchDate>
<StatementType>Initial</StatementType>
<Channel>1.0</Channel>
<ParticipantName>Larkspur Energy</ParticipantName>
<AccountID>QLARK</AccountID>
<StatementID>RTM260804</StatementID>
</AccountSection>
<DataSection>
<ChargeType>
<AmountDescription>Energy</AmountDescription>
<AmountCode>RTEIAMT</AmountCode>
<SortGroup>A</SortGroup>
<SortOrder>1</SortOrder>
<Interval NUM="1"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="2"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="3"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="4"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="5"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="6"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="7"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="8"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="9"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="10"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="11"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="12"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="13"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="14"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="15"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="16"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="17"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="18"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="19"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="20"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="21"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="22"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="23"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="24"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="25"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="26"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="27"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="28"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="29"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="30"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="31"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="32"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="33"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="34"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="35"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="36"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="37"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="38"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="39"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="40"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="41"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="42"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="43"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="44"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="45"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="46"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="47"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="48"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="49"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="50"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="51"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="52"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="53"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="54"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="55"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="56"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="57"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="58"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="59"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="60"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="61"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="62"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="63"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="64"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="65"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="66"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="67"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="68"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="69"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="70"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="71"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="72"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="73"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="74"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="75"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="76"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="77"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="78"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="79"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="80"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="81"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="82"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="83"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="84"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="85"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="86"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="87"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="88"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="89"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="90"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="91"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="92"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="93"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="94"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="95"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
<Interval NUM="96"><IntervalEnding/><IntervalValue>82.58</IntervalValue></Interval>
</ChargeType>
</DataSection>
<Summary>
<CurrentDollars>
<StatementTotal>7927.68</StatementTotal>
<NetAmount>7927.68</NetAmount>
</CurrentDollars>
</Summary>
</Statement>
