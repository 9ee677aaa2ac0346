<?xml version="1.0" encoding="UTF-8"?>
<!-- The axml chunk of a master with 13 tracks. Track n has the audioTrackUID with that number. -->
<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2016"><coreMetadata><format>
<audioFormatExtended>
  <audioProgramme audioProgrammeID="APR_1001" audioProgrammeName="Main" audioProgrammeLanguage="en">
    <audioContentIDRef>ACO_1001</audioContentIDRef>
  </audioProgramme>
  <audioProgramme audioProgrammeID="APR_1002" audioProgrammeName="Commentary">
    <audioContentIDRef>ACO_1002</audioContentIDRef>
  </audioProgramme>
  <audioContent audioContentID="ACO_1001" audioContentName="Film">
    <audioObjectIDRef>AO_1001</audioObjectIDRef>
    <audioObjectIDRef>AO_1002</audioObjectIDRef>
    <audioObjectIDRef>AO_1003</audioObjectIDRef>
    <audioObjectIDRef>AO_1005</audioObjectIDRef>
  </audioContent>
  <audioContent audioContentID="ACO_1002" audioContentName="Talk">
    <audioObjectIDRef>AO_1004</audioObjectIDRef>
  </audioContent>

  <audioObject audioObjectID="AO_1001" audioObjectName="Music">
    <audioPackFormatIDRef>AP_00010003</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000002</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000003</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000004</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000005</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_00000006</audioTrackUIDRef>
  </audioObject>
  <audioObject audioObjectID="AO_1002" audioObjectName="Dialogue">
    <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000007</audioTrackUIDRef>
  </audioObject>
  <audioObject audioObjectID="AO_1003" audioObjectName="Fly by">
    <audioPackFormatIDRef>AP_00031002</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000008</audioTrackUIDRef>
  </audioObject>
  <audioObject audioObjectID="AO_1004" audioObjectName="Director">
    <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000009</audioTrackUIDRef>
  </audioObject>
  <audioObject audioObjectID="AO_1005" audioObjectName="Rain">
    <audioPackFormatIDRef>AP_00040001</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_0000000a</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_0000000b</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_0000000c</audioTrackUIDRef>
    <audioTrackUIDRef>ATU_0000000d</audioTrackUIDRef>
  </audioObject>

  <audioPackFormat audioPackFormatID="AP_00031001" audioPackFormatName="Voice" typeLabel="0003">
    <audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef>
  </audioPackFormat>
  <audioPackFormat audioPackFormatID="AP_00031002" audioPackFormatName="Mover" typeLabel="0003">
    <audioChannelFormatIDRef>AC_00031002</audioChannelFormatIDRef>
  </audioPackFormat>
  <audioChannelFormat audioChannelFormatID="AC_00031001" audioChannelFormatName="Voice" typeLabel="0003">
    <audioBlockFormat audioBlockFormatID="AB_00031001_00000001">
      <position coordinate="azimuth">0.0</position>
      <position coordinate="elevation">0.0</position>
      <width>0</width>
      <diffuse>0</diffuse>
      <channelLock maxDistance="0.1">1</channelLock>
      <objectDivergence azimuthRange="30">0</objectDivergence>
      <zoneExclusion><zone minAzimuth="100" maxAzimuth="-100" minElevation="-90" maxElevation="90"/></zoneExclusion>
    </audioBlockFormat>
  </audioChannelFormat>
  <audioChannelFormat audioChannelFormatID="AC_00031002" audioChannelFormatName="Mover" typeLabel="0003">
    <audioBlockFormat audioBlockFormatID="AB_00031002_00000001" rtime="00:00:00.00000" duration="00:00:01.00000">
      <cartesian>1</cartesian>
      <position coordinate="X">-1</position>
      <position coordinate="Y">0</position>
    </audioBlockFormat>
    <audioBlockFormat audioBlockFormatID="AB_00031002_00000002" rtime="00:00:01.00000" duration="00:10:00.00000">
      <cartesian>1</cartesian>
      <position coordinate="X">1</position>
      <position coordinate="Y">0</position>
      <jumpPosition interpolationLength="0.005">1</jumpPosition>
    </audioBlockFormat>
  </audioChannelFormat>

  <audioTrackUID UID="ATU_00000001"><audioTrackFormatIDRef>AT_00010001_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000002"><audioTrackFormatIDRef>AT_00010002_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000003"><audioTrackFormatIDRef>AT_00010003_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000004"><audioTrackFormatIDRef>AT_00010004_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000005"><audioTrackFormatIDRef>AT_00010005_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000006"><audioTrackFormatIDRef>AT_00010006_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000007"><audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000008"><audioChannelFormatIDRef>AC_00031002</audioChannelFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_00000009"><audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_0000000a"><audioTrackFormatIDRef>AT_00040001_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_0000000b"><audioTrackFormatIDRef>AT_00040002_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_0000000c"><audioTrackFormatIDRef>AT_00040003_01</audioTrackFormatIDRef></audioTrackUID>
  <audioTrackUID UID="ATU_0000000d"><audioTrackFormatIDRef>AT_00040004_01</audioTrackFormatIDRef></audioTrackUID>
</audioFormatExtended>
</format></coreMetadata></ebuCoreMain>
