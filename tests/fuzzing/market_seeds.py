"""Good inputs of the tables that the example markets lack, and of the small files that an operator gives."""

import json
from datetime import date

from ercot_xml import report_xml
from wattfall_core.events.disputes import DisputedAmount, Filing
from wattfall_core.times import HOUR, at
from wattfall_gateway.access.keys import digest
from wattfall_statements.disputes.filing_xml import as_xml

# The header of each, and then its rows, with a semicolon for the end of a line.
_WRITTEN = {
    "path_adders": "TargetDate,Source,Sink,TimeOfUse,StartDate,ACI99,ACP;"
    "5/7/2025,HB_WEST,HB_NORTH,PeakWD,6/1/2025,-2.5,1.2;5/7/2025,HB_WEST,HB_NORTH,Off-peak,7/1/2025,-1,0",
    "load_zones": "RESOURCE_NODE,SETTLEMENT_LOAD_ZONE;SAGE_RN,LZ_WEST;,LZ_NORTH",
    "credit_profiles": "counter_party,represents,commenced,esi_ids,nucadj,del,rtefl,deg,rtefg;"
    "CLOVER,both,2023-04-03,600,0.2,100,0.5,50,0.5;DUNLIN,neither,2023-04-03,,,,,,",
    "factors": "date,rfaf,dfaf,rtaep,m1a;2025-03-03,1.10,1.05,30,12;2025-03-04,1,1,,",
    "statements": "operating_day,participant_id,market,run,issued,amount;2025-03-03,CLOVER_Q,rtm,final,2025-04-28,-5.5",
    "estimates": "operating_day,participant_id,market,estimate;2025-03-03,CLOVER_Q,dam,100",
    "firm_invoices": "invoice_number,participant_id,issued,billed,paid;"
    "S1,CLOVER_Q,2025-03-03,60,2025-03-05;S1,CLOVER_Q,2025-03-03,40,",
    "priced_volumes": "operating_day,counter_party,item,mwh,price,location;2025-03-03,CLOVER,load,24.5,30,LZ_WEST",
    "stated_figures": "date,counter_party,figure,stated;2025-03-03,CLOVER,card,-18000;2025-03-03,CLOVER,fce,5",
    "determinants": "interval_start,participant_id,determinant,settlement_point,value,sink,site,device,price,received;"
    "2025-03-09T03:00,CLOVER_Q,RTOBL,HB_WEST,7,HB_NORTH,,,,;"
    "2025-11-02T01:15-06:00,CLOVER_Q,MEB,SAGE_RN,-0.25,,S,M1,22.1,2025-11-04;"
    "2025-03-09T03:15,DUNLIN_Q,RTAML,LZ_WEST,1.5,,,,,",
    "real_time_prices": "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SettlementPointPrice,DSTFlag;11/02/2025,2,4,LZ_WEST,LZ,2.5,N;11/02/2025,2,4,LZ_WEST,LZEW,-3,Y;"
    "03/09/2025,4,1,HB_WEST,HU,20,N",
    "real_time_corrections": "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SPPCorrected,PriceCorrectionTime,SPPOriginal,DSTFlag;11/02/2025,2,4,LZ_WEST,LZ,5,11/04/2025 10:00:00,2.5,N",
    "upstream_charges": "operating_day,market,participant_id,charge_type,amount,received;"
    "2025-03-03,rtm,CLOVER_Q,LARTRNAMT,12.34,;2025-03-03,dam,CLOVER_Q,DARUAMT,-1,2025-03-20",
    "disputes": "dispute_id,time,participant_id,market,operating_day,charge_type,amount,period_start,period_end,"
    "dispute_type,reasons,contact_name,contact_email,contact_phone,confidentiality_expired;"
    "D1,2025-03-20 09:00,CLOVER_Q,dam,2025-03-03,DAEPAMT,5,2025-03-03 01:00,2025-03-04 02:00,Price,Wrong,A B,a@b.c,1,;"
    "D1,2025-03-20 09:00,CLOVER_Q,,2025-03-04,,6,,,,,,,,2025-03-10",
    "dispute_steps": "dispute_id,time,step,taken_by,note,agreed_date,invoice_id;"
    "D1,2025-03-21 09:00,extend,Ann,Later,2025-04-30,;D1,2025-03-22 09:00,corrected,Ann,,,S1",
    "shadow_prices": "DeliveryDate,HourEnding,ConstraintName,ContingencyName,DSTFlag,ShadowPrice,DRF;"
    "11/02/2025,02:00,L1,BASECASE,Y,12.5,0.1;11/02/2025,03:00,L1,C1,N,3,",
    "shift_factors": "DeliveryDate,HourEnding,ConstraintName,ContingencyName,DSTFlag,SettlementPoint,ShiftFactor;"
    "11/02/2025,02:00,L1,BASECASE,Y,HB_WEST,0.25;11/02/2025,02:00,L1,BASECASE,Y,HB_NORTH,-0.5",
    "resource_types": "resource,point,resource_type,lsl_price,hsl_price,first_day,last_day;"
    "U1,HB_WEST,coal,,,2025-01-01,2025-12-31;U2,HB_WEST,rmr,10,90,,",
    "fuel_index_prices": "operating_day,fuel_index_price;2025-03-03,3.25",
    "refund_shares": "participant_id,hedge,source,sink,resource,resource_share,path_share,first_day,last_day;"
    "CLOVER_C,OPT,HB_WEST,HB_NORTH,U1,0.5,1,2025-01-01,2025-12-31",
    "resource_output": "interval_start,resource,output_basis,output_mw,minutes;"
    "2025-03-03 01:00,U1,schedule,50,5;2025-03-03 02:00,U1,telemetry,40.5,",
    "exemptions": "participant_id,exemption,first_month,last_month,withdrawn;CLOVER_Q,uplift_charge,2025-01,2025-06,no",
    "securitization_amounts": "charge,effective,market_amount,trustee,announced;default,2025-01-01,3000,,2024-12-01",
    "daily_load": "operating_day,participant_id,load_mwh,run;2025-03-03,CLOVER_Q,240.5,final",
    "excluded_load": "operating_day,participant_id,reason,excluded_mwh;2025-03-03,CLOVER_Q,opted_out,4",
    "load_estimates": "date,counter_party,first_month,monthly_mwh;2025-03-03,CLOVER,2025-04,7000",
    "lot_bids": "lot_bid_id,time,lot_id,participant_id,price;B1,2025-03-03 09:00,LOT-1,CLOVER_C,-100",
    "issuers": "date,issuer,kind,sp,fitch,moodys,net_worth,am_best_size,insurer_group;"
    "2025-01-01,Elm,bank,AA- (stable),NR,Aa3/P-1,9000000,,;2025-01-01,Oak,insurer,A+,,,,A+ XV,Trees",
    "cash_yields": "month,annual_percent,date;2025-02,4.25%,2025-03-03;2025-03,4,",
    "escrow": "escrow_id,date,counter_party,charge,form,deposit,expires;"
    "E1,2025-03-03,CLOVER,uplift,letter_of_credit,500,2026-01-01;E2,2025-03-03,CLOVER,default,cash,5,",
}
TABLES = {name: text.replace(";", "\n") + "\n" for name, text in _WRITTEN.items()}
_REPORTS = {
    "real_time_prices": "SPPatHubsLoadZones",
    "real_time_corrections": "RTMPriceCorrectionSPPs",
    "shadow_prices": "DAShadowPricesForBindingConstraints",
    "shift_factors": "DAMShiftFactors",
}


def tables():
    return [it.encode() for it in TABLES.values()]


def reports():
    return [report_xml(root, TABLES[table]).encode() for table, root in _REPORTS.items()]


def large_tables():
    prices = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
    prices += "11/02/2025,02:00,HB_WEST, 1.25,N\n11/02/2025,02:00,HB_WEST,-2,Y\n03/09/2025,04:00,HB_NORTH,3,N\n"
    return [it.encode() for it in (prices, TABLES["determinants"], TABLES["real_time_prices"])]


def disputes():
    first, second = date(2026, 3, 2), date(2026, 3, 3)
    amounts = tuple(DisputedAmount(operating_day=it, amount=500) for it in (first, second))
    contact = {"contact_name": "Ann Lee", "contact_email": "ann@example.com", "contact_phone": "555"}
    about = {"market": "dam", "charge_type": "DAEPAMT", "dispute_type": "Price", "reasons": "Too high", **contact}
    period = {"period_start": at(first), "period_end": at(first) + HOUR}
    return [as_xml(Filing(amounts=amounts, **about)), as_xml(Filing(amounts=amounts[:1], **about, **period))]


def charts():
    return [b"account,code,name,class\ncash:*,1000,Settlement cash,asset\nsecurity:*:cash,2400,,\n*,9999,Other,\n"]


def schedules():
    plain = "auction_id,kind,completed,start_date,end_date\nJUL25,monthly,2025-06-19,2025-07-01,2025-07-31\n"
    ercots = "Auction Name,Auction Type,Post Auction Results and Credit Released On or Before This Date,"
    ercots += "CRR Effective Start Date,CRR Effective End Date\n2026.1st6.Seq1,Annual,11/6/2025,1/1/2026,6/30/2026\n"
    return [plain.encode(), ercots.encode()]


def keys():
    key = {"key_id": "0a1b", "name": "Ann", "sha256": digest("token"), "created": "2026-01-01T00:00:00+00:00"}
    staff, firm = {"roles": ["operator"], "counter_party": ""}, {"roles": ["participant"], "counter_party": "CLOVER"}
    return [json.dumps([key | staff, key | firm | {"revoked": "2026-02-01T00:00:00+00:00"}], indent=1).encode()]


def claims():
    staff = {"sub": "ann", "roles": ["operator", "other"], "counter_party": None}
    return [json.dumps(it).encode() for it in (staff, {"sub": "bo", "roles": "participant x", "counter_party": "A"})]


def amendments():
    return [
        b'rulebook = "combined"\nbusiness_holidays = [2026-01-01]\n[parameters]\nrefunds = true\n',
        b'dates = "day_first"\n[scenario]\npay_on_time = true\nstops_paying = {CLOVER = 2025-03-03}\n',
    ]
