<?xml version="1.0" encoding="UTF-8"?>
<Statement>
<AccountSection>
<MarketType>DAM</MarketType>
<OperatingDay>08/04/2026</OperatingDay>
<BatchDate>08/06/2026</BatchDate>
<StatementType>DAM</StatementType>
<Channel>1.0</Channel>
<ParticipantName>Larkspur Energy</ParticipantName>
<AccountID>QLARK</AccountID>
<StatementID>DAM260804</StatementID>
</AccountSection>
<DataSection>
<ChargeType>
<AmountDescription>Energy</AmountDescription>
<AmountCode>DAEPAMT</AmountCode>
<SortGroup>A</SortGroup>
<SortOrder>1</SortOrder>
<Interval NUM="1"><IntervalEnding/><IntervalValue>3003.30</IntervalValue></Interval>
<Interval NUM="2"><IntervalEnding/><IntervalValue>2724.30</IntervalValue></Interval>
<Interval NUM="3"><IntervalEnding/><IntervalValue>2484.90</IntervalValue></Interval>
<Interval NUM="4"><IntervalEnding/><IntervalValue>2301.30</IntervalValue></Interval>
<Interval NUM="5"><IntervalEnding/><IntervalValue>2186.10</IntervalValue></Interval>
<Interval NUM="6"><IntervalEnding/><IntervalValue>2146.50</IntervalValue></Interval>
<Interval NUM="7"><IntervalEnding/><IntervalValue>2186.10</IntervalValue></Interval>
<Interval NUM="8"><IntervalEnding/><IntervalValue>2301.30</IntervalValue></Interval>
<Interval NUM="9"><IntervalEnding/><IntervalValue>2484.90</IntervalValue></Interval>
<Interval NUM="10"><IntervalEnding/><IntervalValue>2724.30</IntervalValue></Interval>
<Interval NUM="11"><IntervalEnding/><IntervalValue>3003.30</IntervalValue></Interval>
<Interval NUM="12"><IntervalEnding/><IntervalValue>3303.00</IntervalValue></Interval>
<Interval NUM="13"><IntervalEnding/><IntervalValue>3601.80</IntervalValue></Interval>
<Interval NUM="14"><IntervalEnding/><IntervalValue>3880.80</IntervalValue></Interval>
<Interval NUM="15"><IntervalEnding/><IntervalValue>4120.20</IntervalValue></Interval>
<Interval NUM="16"><IntervalEnding/><IntervalValue>4303.80</IntervalValue></Interval>
<Interval NUM="17"><IntervalEnding/><IntervalValue>5319.00</IntervalValue></Interval>
<Interval NUM="18"><IntervalEnding/><IntervalValue>4458.60</IntervalValue></Interval>
<Interval NUM="19"><IntervalEnding/><IntervalValue>4419.00</IntervalValue></Interval>
<Interval NUM="20"><IntervalEnding/><IntervalValue>4303.80</IntervalValue></Interval>
<Interval NUM="21"><IntervalEnding/><IntervalValue>4120.20</IntervalValue></Interval>
<Interval NUM="22"><IntervalEnding/><IntervalValue>3880.80</IntervalValue></Interval>
<Interval NUM="23"><IntervalEnding/><IntervalValue>3601.80</IntervalValue></Interval>
<Interval NUM="24"><IntervalEnding/><IntervalValue>3303.00</IntervalValue></Interval>
</ChargeType>
</DataSection>
<Summary>
<CurrentDollars>
<StatementTotal>80162.10</StatementTotal>
<NetAmount>80162.10</NetAmount>
</CurrentDollars>
</Summary>
</Statement>
