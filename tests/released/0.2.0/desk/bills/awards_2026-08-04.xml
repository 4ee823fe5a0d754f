<?xml version="1.0" encoding="UTF-8"?>
<AwardSet xmlns="http://www.ercot.com/schema/2007-06/nodal/ews">
<tradingDate>2026-08-04</tradingDate>
<AwardedEnergyBid>
<qse>QLARK</qse>
<startTime>2026-08-04T00:00:00-05:00</startTime>
<endTime>2026-08-05T00:00:00-05:00</endTime>
<tradingDate>2026-08-04</tradingDate>
<awardedMWh>90</awardedMWh>
<bidId>1</bidId>
<sp>LZ_NORTH</sp>
</AwardedEnergyBid>
</AwardSet>
