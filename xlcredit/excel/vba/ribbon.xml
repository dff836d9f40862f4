<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="xlcredit" label="xlcredit">
        <group id="xlcreditWorkbooks" label="Workbooks">
          <menu id="xlcreditTemplates" label="New from template" size="large" imageMso="FileNew"
                supertip="Start a new workbook from a worked example."/>
          <button id="xlcreditInspect" label="Inspect" size="large" imageMso="FindDialog"
                  onAction="XlcreditInspect"
                  supertip="Show how each column, sheet and row of this workbook would be read for a report."/>
          <button id="xlcreditReport" label="Build report" size="large" imageMso="CreateReport"
                  onAction="XlcreditBuildReport"
                  supertip="Build the portfolio report from this workbook's Loans, History and Settings sheets."/>
          <button id="xlcreditNextReport" label="Report with movement" size="large" imageMso="CreateReport"
                  onAction="XlcreditBuildNextReport"
                  supertip="Build the report, and show what has changed since a previous report that you choose."/>
          <button id="xlcreditFreeze" label="Copy for regulator" size="large" imageMso="FileSaveAs"
                  onAction="XlcreditSaveFrozen"
                  supertip="Save a copy that needs no add-in: xlcredit functions become values, and Excel's own formulas stay."/>
          <button id="xlcreditStop" label="Stop" size="large" imageMso="CancelRequest"
                  onAction="XlcreditStop"
                  supertip="Stop the report or copy that is being made."/>
        </group>
        <group id="xlcreditSupport" label="Support">
          <button id="xlcreditExplain" label="Explain this error" size="large" imageMso="ErrorChecking"
                  onAction="XlcreditExplain"
                  supertip="Say why the selected cell shows an error, and how to mend it."/>
          <button id="xlcreditSelfTest" label="Self-test" size="large" imageMso="AcceptInvitation"
                  onAction="XlcreditOpenCopy" tag="self-test.xlsx"
                  supertip="Call every function and compare it with a known answer."/>
          <button id="xlcreditHelp" label="Help" size="large" imageMso="Help"
                  onAction="XlcreditOpenCopy" tag="help.xlsx"
                  supertip="Every function and its arguments."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
