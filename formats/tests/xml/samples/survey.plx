<?xml version="1.0" encoding="UTF-8"?>
<!-- Drives to a site, and reports from it. -->
<PlexilPlan xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" FileName="survey.ple">
  <GlobalDeclarations LineNo="1" ColNo="0">
    <CommandDeclaration>
      <Name>drive</Name>
      <Return><Name>_return_0</Name><Type>Real</Type></Return>
      <Parameter><Type>String</Type></Parameter>
      <AnyParameters/>
    </CommandDeclaration>
    <StateDeclaration><Name>battery</Name><Return><Type>Real</Type></Return></StateDeclaration>
    <DeclareMutex><Name>radio</Name></DeclareMutex>
  </GlobalDeclarations>
  <Node NodeType="NodeList" epx="Concurrence" LineNo="5" ColNo="0">
    <NodeId>Survey</NodeId>
    <Comment>Slope under 20°, café &amp; back</Comment>
    <VariableDeclarations>
      <DeclareVariable><Name>metres</Name><Type>Real</Type></DeclareVariable>
      <DeclareArray>
        <Name>counts</Name><Type>Integer</Type><MaxSize>3</MaxSize>
        <InitialValue><ArrayValue Type="Integer"><IntegerValue>4</IntegerValue></ArrayValue></InitialValue>
      </DeclareArray>
      <DeclareMutex><Name>arm</Name></DeclareMutex>
    </VariableDeclarations>
    <InvariantCondition>
      <GT>
        <LookupOnChange>
          <Name><StringValue>battery</StringValue></Name>
          <Tolerance><RealValue>0.05</RealValue></Tolerance>
        </LookupOnChange>
        <RealValue>0.2</RealValue>
      </GT>
    </InvariantCondition>
    <NodeBody>
      <NodeList>
        <Node NodeType="Command">
          <NodeId>Drive</NodeId>
          <Priority>7</Priority>
          <UsingMutex><Name>arm</Name><Name>radio</Name></UsingMutex>
          <NodeBody>
            <Command>
              <ResourceList>
                <Resource>
                  <ResourceName><StringValue>wheels</StringValue></ResourceName>
                  <ResourceUpperBound><RealValue>0.5</RealValue></ResourceUpperBound>
                </Resource>
              </ResourceList>
              <RealVariable>metres</RealVariable>
              <Name><StringValue>drive</StringValue></Name>
              <Arguments><StringValue>crête</StringValue></Arguments>
            </Command>
          </NodeBody>
        </Node>
        <Node NodeType="Assignment" epx="Assignment">
          <NodeId generated="1">ASSIGNMENT__0</NodeId>
          <StartCondition><Finished><NodeRef dir="sibling">Drive</NodeRef></Finished></StartCondition>
          <NodeBody>
            <Assignment>
              <ArrayElement><Name>counts</Name><Index><IntegerValue>1</IntegerValue></Index></ArrayElement>
              <NumericRHS><ROUND><RealVariable>metres</RealVariable></ROUND></NumericRHS>
            </Assignment>
          </NodeBody>
        </Node>
        <Node NodeType="Update">
          <NodeId>Report</NodeId>
          <SkipCondition><NOT><NoChildFailed><NodeRef dir="parent" /></NoChildFailed></NOT></SkipCondition>
          <NodeBody>
            <Update><Pair><Name>counts</Name><ArrayVariable>counts</ArrayVariable></Pair></Update>
          </NodeBody>
        </Node>
      </NodeList>
    </NodeBody>
  </Node>
</PlexilPlan>
