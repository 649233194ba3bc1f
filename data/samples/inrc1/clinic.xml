<?xml version="1.0" encoding="UTF-8"?>
<SchedulingPeriod ID="clinic">
  <StartDate>2027-03-01</StartDate>
  <EndDate>2027-03-07</EndDate>
  <Skills><Skill>Nurse</Skill><Skill>Senior</Skill></Skills>
  <ShiftTypes>
    <Shift ID="E">
      <StartTime>06:00:00</StartTime>
      <EndTime>14:00:00</EndTime>
      <Description>Early</Description>
      <Skills><Skill>Nurse</Skill></Skills>
    </Shift>
    <Shift ID="N">
      <StartTime>22:00:00</StartTime>
      <EndTime>06:00:00</EndTime>
      <Description>Night</Description>
      <Skills><Skill>Nurse</Skill><Skill>Senior</Skill></Skills>
    </Shift>
  </ShiftTypes>
  <Patterns>
    <Pattern ID="0" weight="19">
      <PatternEntries>
        <PatternEntry index="0"><ShiftType>N</ShiftType><Day>Any</Day></PatternEntry>
        <PatternEntry index="1"><ShiftType>E</ShiftType><Day>Any</Day></PatternEntry>
      </PatternEntries>
    </Pattern>
    <Pattern ID="1" weight="23">
      <PatternEntries>
        <PatternEntry index="0"><ShiftType>None</ShiftType><Day>Friday</Day></PatternEntry>
        <PatternEntry index="1"><ShiftType>Any</ShiftType><Day>Saturday</Day></PatternEntry>
        <PatternEntry index="2"><ShiftType>Any</ShiftType><Day>Sunday</Day></PatternEntry>
      </PatternEntries>
    </Pattern>
  </Patterns>
  <Contracts>
    <Contract ID="0">
      <Description>standard</Description>
      <MaxNumAssignments on="1" weight="2">4</MaxNumAssignments>
      <MinNumAssignments on="1" weight="3">3</MinNumAssignments>
      <MaxConsecutiveWorkingDays on="1" weight="5">3</MaxConsecutiveWorkingDays>
      <MinConsecutiveWorkingDays on="1" weight="7">2</MinConsecutiveWorkingDays>
      <MaxConsecutiveFreeDays on="0" weight="9">1</MaxConsecutiveFreeDays>
      <MinConsecutiveFreeDays on="1" weight="0">2</MinConsecutiveFreeDays>
      <WeekendDefinition>SaturdaySunday</WeekendDefinition>
      <SingleAssignmentPerDay weight="1">true</SingleAssignmentPerDay>
      <CompleteWeekends weight="11">true</CompleteWeekends>
      <IdenticalShiftTypesDuringWeekend weight="13">true</IdenticalShiftTypesDuringWeekend>
      <NoNightShiftBeforeFreeWeekend weight="0">false</NoNightShiftBeforeFreeWeekend>
      <AlternativeSkillCategory weight="17">true</AlternativeSkillCategory>
      <UnwantedPatterns><Pattern>0</Pattern><Pattern>1</Pattern></UnwantedPatterns>
    </Contract>
  </Contracts>
  <Employees>
    <Employee ID="2">
      <ContractID>0</ContractID>
      <Name>RN 02</Name>
      <Skills><Skill>Nurse</Skill></Skills>
    </Employee>
    <Employee ID="0">
      <ContractID>0</ContractID>
      <Name>RN 00</Name>
      <Skills><Skill>Nurse</Skill><Skill>Senior</Skill></Skills>
    </Employee>
    <Employee ID="1">
      <ContractID>0</ContractID>
      <Name>RN 01</Name>
      <Skills><Skill>Nurse</Skill></Skills>
    </Employee>
  </Employees>
  <CoverRequirements>
    <DayOfWeekCover>
      <Day>Monday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
      <Cover><Shift>N</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Tuesday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
      <Cover><Shift>N</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Wednesday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Thursday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Friday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Saturday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
      <Cover><Shift>N</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
    <DayOfWeekCover>
      <Day>Sunday</Day>
      <Cover><Shift>E</Shift><Preferred>1</Preferred></Cover>
    </DayOfWeekCover>
  </CoverRequirements>
  <DayOffRequests>
    <DayOff weight="29"><EmployeeID>1</EmployeeID><Date>2027-03-04</Date></DayOff>
  </DayOffRequests>
  <ShiftOffRequests>
    <ShiftOff weight="31">
      <ShiftTypeID>N</ShiftTypeID><EmployeeID>0</EmployeeID><Date>2027-03-02</Date>
    </ShiftOff>
  </ShiftOffRequests>
</SchedulingPeriod>
